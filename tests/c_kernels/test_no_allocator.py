"""The flight kernels link no allocator, nor anything else that the flight rules forbid.

The test reads the symbols that the built module takes from outside. cffi's glue reaches memory only through
Python's API and the stack. That API cannot be called from a kernel, since none includes Python.h. So
every other symbol is a kernel's, OSQP's included, and must be arithmetic or act on the caller's memory.
"""

import re
import subprocess
from pathlib import Path

import pytest

from c_kernels import _flight

MATHEMATICS = (
    r"a?(sin|cos|tan)h?|atan2|sincos|exp(2|m1)?|log(2|10|1p)?|pow|sqrt|cbrt|fabs|floor|ceil|trunc"
    r"|l*round|l*rint|nearbyint|fmod|remainder|fmin|fmax|copysign|nextafter|frexp|ldexp|scalbn|ilogb"
)
CALLERS_MEMORY = r"(__)?mem(chr|cmp|cpy|move|set)(_chk)?|bcmp"
# Start-up, stack checks, the test of the processor's features, and the sanitizers' hooks.
TOOLCHAIN = (
    r"_ITM_\w+|__(cxa_finalize|gmon_start__|stack_chk_\w+|getauxval|(asan|ubsan|sanitizer)_\w+)|getauxval"
)
GLUE = r"_?Py\w+"


def forbidden_imports(library) -> list[str]:
    listing = subprocess.check_output(["nm", "--dynamic", "--undefined-only", library], text=True)
    symbols = [line.split()[-1].split("@")[0] for line in listing.splitlines()]
    allowed = re.compile("|".join((MATHEMATICS, CALLERS_MEMORY, TOOLCHAIN, GLUE)))
    assert symbols
    return [symbol for symbol in symbols if not allowed.fullmatch(symbol)]


def test_the_flight_module_imports_only_arithmetic():
    assert forbidden_imports(_flight.__file__) == []


def test_no_kernel_can_reach_pythons_allocator():
    sources = list((Path(__file__).parents[2] / "c_kernels/flight").rglob("*.[ch]"))
    assert sources
    assert [
        path.name for path in sources if re.search(r"\b_?Py[A-Z_]|Python\.h", path.read_text("utf-8"))
    ] == []


@pytest.mark.parametrize("call", ["malloc(n)", "qsort(p, n, 1, c), p", "strdup(p)"])
def test_the_check_sees_an_allocator_and_what_may_call_one(tmp_path, call):
    source = tmp_path / "kernel.c"
    source.write_text(
        "#include <stdlib.h>\n#include <string.h>\n"
        f"void *kernel(char *p, int n, int (*c)(const void *, const void *)) {{ return {call}; }}\n"
    )
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", tmp_path / "kernel.so"], check=True)
    assert forbidden_imports(tmp_path / "kernel.so") == [call.split("(")[0]]
