"""Build the two cffi modules. `python -m c_kernels.build [flight] [ground]` rebuilds them in place.

With `--into DIR` they go into a package of their own there, which PYTHONPATH=DIR puts before the usual one.

Python sees every header of a module's folder except those named `*_private.h`, so those headers keep
to what cffi parses: types, prototypes and integer `#define`s.
"""

import argparse
import os
import re
import runpy
import shlex
import shutil
import tempfile
from pathlib import Path

from cffi import FFI

# Relative to the project's root, because setuptools refuses absolute source paths.
KERNELS = Path("c_kernels")
MODULES = ("flight", "ground")
# A file of the flight kernels may include only from its own folder and from those before it.
FLIGHT_FOLDERS = ("math", "dynamics", "navigation", "control", "constraints", "planning", "solver")

# No fast-math and no contraction, whatever CFLAGS says, so that x86-64 and aarch64 round alike. The last
# two flags change no result; they let the compiler inline square roots and vectorise comparisons.
FLAGS = ["-std=c11", "-O3", "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
FLAGS += ["-fvisibility=hidden"]  # so that the kernels call each other directly, and can be inlined
STRICT_FLAGS = ["-Wall", "-Wextra", "-Wshadow", "-Werror"]


def _public_headers(folder: Path) -> list[Path]:
    """Each header after those that it includes."""
    ordered: list[Path] = []

    def visit(header: Path) -> None:
        if header not in ordered:
            for name in re.findall(r'#include "(.+)"', header.read_text("utf-8")):
                visit(folder / name)
            ordered.append(header)

    for header in sorted(folder.rglob("*.h")):
        if not header.stem.endswith("_private"):
            visit(header)
    return ordered


def declarations(folder: Path) -> str:
    """The public headers as one text that cffi can parse."""
    text = "\n".join(header.read_text("utf-8") for header in _public_headers(folder))
    return re.sub(r"^#(?!define \w+ -?\d+\s*($|/\*)).*$", "", text, flags=re.M)


def check_order(folder: Path) -> None:
    """Raises ValueError if a file includes from a later folder, or lies in one that has no place."""
    for source in sorted(folder.glob("*/**/*.[ch]")):
        own = source.relative_to(folder).parts[0]
        if own not in FLIGHT_FOLDERS:
            raise ValueError(f"{source} is in a folder that FLIGHT_FOLDERS does not list")
        allowed = FLIGHT_FOLDERS[: FLIGHT_FOLDERS.index(own) + 1]
        for name in re.findall(r'#\s*include\s*["<](.+)[">]', source.read_text("utf-8")):
            is_ours = (folder / name).exists() or ".." in name
            if is_ours and (".." in name or name.split("/")[0] not in allowed):
                raise ValueError(f"{source} includes {name}; it may include only from {', '.join(allowed)}")


def _module(name: str, generated: Path | None = None) -> FFI:
    folder = KERNELS / name
    headers = _public_headers(folder)
    ffi = FFI()
    ffi.cdef(declarations(folder))
    folders = [folder, *([generated] if generated else [])]
    ffi.set_source(
        f"c_kernels._{name}",
        "\n".join(f'#include "{header.relative_to(folder).as_posix()}"' for header in headers),
        sources=[str(source) for place in folders for source in sorted(place.rglob("*.c"))],
        depends=[str(header) for header in folder.rglob("*.h")],
        include_dirs=[str(place) for place in folders],
        libraries=["m"],
        extra_compile_args=FLAGS + (STRICT_FLAGS if os.environ.get("HOMING_STRICT_C") else []),
    )
    return ffi


def flight(generated: Path = Path("build", "osqp")) -> FFI:
    check_order(KERNELS / "flight")
    # By path, because the package is not importable while it is being built.
    runpy.run_path(str(KERNELS / "qp_codegen.py"))["generate"](KERNELS / "flight/solver/qp.h", generated)
    return _module("flight", generated)


def ground() -> FFI:
    return _module("ground")


def _build(name: str, into: Path | None, flags: list[str]) -> None:
    from setuptools import Distribution

    package = into / KERNELS if into else KERNELS
    if into:
        package.mkdir(parents=True, exist_ok=True)
        shutil.copy(KERNELS / "__init__.py", package)
    ffi = flight((into or Path("build")) / "osqp") if name == "flight" else ground()
    with tempfile.TemporaryDirectory() as scratch:
        extension = ffi.distutils_extension(scratch, verbose=False)
        extension.extra_compile_args += flags
        extension.extra_link_args += flags
        distribution = Distribution({"ext_modules": [extension]})
        command = distribution.get_command_obj("build_ext")
        command.build_lib = command.build_temp = scratch
        distribution.run_command("build_ext")
        # A rename, so that a running process keeps the library that it has mapped.
        staged = shutil.copy(command.get_outputs()[0], package / f"_{name}.staged.so")
    Path(staged).replace(package / f"_{name}.abi3.so")
    for stale in package.glob(f"_{name}.cpython-*.so"):
        stale.unlink()


def _main() -> None:
    parser = argparse.ArgumentParser(prog="python -m c_kernels.build", description="Rebuild the C kernels.")
    parser.add_argument("modules", nargs="*", metavar="MODULE", help="flight or ground; default both")
    parser.add_argument("--into", type=Path, metavar="DIR", help="leave the kernels in use alone")
    parser.add_argument("--flags", type=shlex.split, default=[], help="for the compiler, after its own")
    arguments = parser.parse_args()
    if unknown := set(arguments.modules) - set(MODULES):
        parser.error(f"there is no module {min(unknown)!r}; there are {' and '.join(MODULES)}")
    for name in arguments.modules or MODULES:
        _build(name, arguments.into, arguments.flags)


if __name__ == "__main__":
    _main()
