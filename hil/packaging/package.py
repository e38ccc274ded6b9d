"""Pack the flight software and its cross-built kernels as a Debian package and a wheel. See `make board`."""

import argparse
import re
import shutil
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

from fsw import __version__

__all__: list[str] = []

HERE = Path(__file__).parent
PROJECT = HERE.parents[1]
OLDEST_GLIBC = (2, 36)  # that of Debian 12, the oldest system that a board may have
WHEEL_PLATFORMS = {"armhf": "linux_armv7l", "arm64": "linux_aarch64"}
# Each file of hil/packaging/debian, and where it goes.
DEBIAN_FILES = {
    "homing-fsw": "usr/bin/homing-fsw",
    "homing-fsw.service": "usr/lib/systemd/system/homing-fsw.service",
    "settings": "etc/default/homing-fsw",
    "sysusers.conf": "usr/lib/sysusers.d/homing-fsw.conf",
    "watchdog.rules": "usr/lib/udev/rules.d/60-homing-fsw.rules",
    "postinst": "DEBIAN/postinst",
    "prerm": "DEBIAN/prerm",
    "postrm": "DEBIAN/postrm",
}
WHEEL_METADATA = f"""Metadata-Version: 2.1
Name: homing-fsw
Version: {__version__}
Summary: Homing's flight software: onboard guidance for spacecraft rendezvous
License: Apache-2.0
Requires-Python: >=3.11
"""


def _put(content: bytes | str, path: Path, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    path.chmod(mode)


def _put_software(kernels: Path, folder: Path) -> None:
    for source in [*PROJECT.glob("fsw/**/*.py"), PROJECT / "c_kernels/__init__.py"]:
        _put(source.read_bytes(), folder / source.relative_to(PROJECT))
    _put(kernels.read_bytes(), folder / "c_kernels" / kernels.name)


def _put_notices(folder: Path) -> None:
    """The licences are those of the very releases that generated the code."""
    _put((PROJECT / "NOTICE").read_bytes(), folder / "NOTICE")
    _put((PROJECT / "LICENSE").read_bytes(), folder / "LICENSE")
    for name in ("osqp", "cffi"):
        files = distribution(name).files or []
        licence = next(file for file in files if file.name == "LICENSE")
        _put(licence.read_binary(), folder / f"LICENSE.{name}")


def _glibc_symbols(kernels: Path) -> dict[str, tuple[int, ...]]:
    """What the kernels import from the C library, each with the version that it needs."""
    table = subprocess.check_output(["readelf", "--dyn-syms", "--wide", kernels], text=True)
    found = re.findall(r"(\w+@GLIBC_(\d+)\.(\d+))", table)
    return {symbol: (int(major), int(minor)) for symbol, major, minor in found}


def check_glibc(kernels: Path) -> None:
    """The linker takes the build machine's newest version of each symbol, which an older board lacks."""
    if newer := [symbol for symbol, needed in _glibc_symbols(kernels).items() if needed > OLDEST_GLIBC]:
        raise SystemExit(
            f"{kernels} would not load on Debian 12, whose glibc is {_dotted(OLDEST_GLIBC)}: it needs "
            f"{', '.join(sorted(newer))}. Build it on Debian 12, or do without that in the flight kernels."
        )


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def pack_deb(arch: str, kernels: Path, root: Path, out: Path) -> None:
    _put_software(kernels, root / "usr/lib/homing-fsw")
    _put_notices(documents := root / "usr/share/doc/homing-fsw")
    shutil.copy(documents / "NOTICE", documents / "copyright")
    for name, place in DEBIAN_FILES.items():
        content = (HERE / "debian" / name).read_bytes()
        _put(content, root / place, 0o755 if content.startswith(b"#!") else 0o644)
    _put(f"/{DEBIAN_FILES['settings']}\n", root / "DEBIAN/conffiles")
    control = Template((HERE / "debian/control").read_text("utf-8")).substitute(
        version=__version__,
        arch=arch,
        glibc=_dotted(max(_glibc_symbols(kernels).values())),
        size_kb=sum(path.stat().st_size for path in root.rglob("*")) // 1024,
    )
    _put(control, root / "DEBIAN/control")
    for folder in root.glob("**/"):  # whatever the umask
        folder.chmod(0o755)
    subprocess.run(["dpkg-deb", "--root-owner-group", "-Zxz", "--build", root, out], check=True)


def pack_wheel(arch: str, kernels: Path, root: Path, out: Path) -> None:
    """It declares no dependency: Debian's cffi backend is unknown to pip, which would go online for one."""
    _put_software(kernels, root)
    info = root / f"homing_fsw-{__version__}.dist-info"
    _put_notices(info / "licenses")
    _put(WHEEL_METADATA, info / "METADATA")
    _put("[console_scripts]\nhoming-fsw = fsw.cli:main\n", info / "entry_points.txt")
    tag = f"cp311-abi3-{WHEEL_PLATFORMS[arch]}"
    _put(f"Wheel-Version: 1.0\nGenerator: homing\nRoot-Is-Purelib: false\nTag: {tag}\n", info / "WHEEL")
    subprocess.run([sys.executable, "-m", "wheel", "pack", root, "--dest-dir", out], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m hil.packaging.package", description=__doc__)
    parser.add_argument("arch", choices=WHEEL_PLATFORMS)
    parser.add_argument("kernels", type=Path, help="_flight.abi3.so, built for that architecture")
    parser.add_argument("out", type=Path, help="the folder for both files")
    arguments = parser.parse_args()
    check_glibc(arguments.kernels)
    arguments.out.mkdir(parents=True, exist_ok=True)
    for pack in (pack_deb, pack_wheel):
        with TemporaryDirectory() as root:
            pack(arguments.arch, arguments.kernels, Path(root), arguments.out)


if __name__ == "__main__":
    main()
