"""What pyproject.toml cannot declare: the two cffi extension modules, and what their build needs."""

import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from setuptools import setup

# Left to the build, either lack would end in pages of another tool's output.
if find_spec("osqp") is None:
    sys.exit(
        "Homing's build needs osqp, which is not installed. pip fetches it for Python 3.11 to 3.14, the "
        f"versions that it has wheels for, and this is {sysconfig.get_python_version()}. Install Homing with "
        "one of those; or build a wheel there with `pip wheel --no-deps`, which suits any later Python."
    )
if not Path(sysconfig.get_path("include"), "Python.h").exists():
    sys.exit("Homing's build needs Python's C headers. On Debian or Ubuntu: apt install python3-dev")

# cffi keeps to Python's stable ABI, which a free-threaded Python lacks.
stable_abi = not sysconfig.get_config_var("Py_GIL_DISABLED")
setup(
    cffi_modules=["c_kernels/build.py:flight", "c_kernels/build.py:ground"],
    options={"bdist_wheel": {"py_limited_api": f"cp3{sys.version_info.minor}"}} if stable_abi else {},
)
