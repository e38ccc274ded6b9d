"""Packaging refuses kernels that the oldest board could not load."""

import subprocess

import pytest

from hil.packaging.package import check_glibc


def linked_against(folder, version):
    """A library that imports `remainder_of` at this version, as a newer system's linker would have it."""
    (folder / "versions").write_text(f"GLIBC_{version} {{ remainder_of; }};")
    (folder / "new.c").write_text("int remainder_of(void) { return 0; }")
    (folder / "user.c").write_text("int remainder_of(void); int use(void) { return remainder_of(); }")
    for arguments in ("new.c -Wl,--version-script=versions -o new.so", "user.c new.so -s -o user.so"):
        subprocess.run(["cc", "-shared", "-fPIC", *arguments.split()], cwd=folder, check=True)
    return folder / "user.so"


def test_a_newer_symbol_is_named(tmp_path):
    check_glibc(linked_against(tmp_path, "2.4"))
    check_glibc(linked_against(tmp_path, "2.36"))
    with pytest.raises(SystemExit, match=r"glibc is 2\.36: it needs remainder_of@GLIBC_2\.38"):
        check_glibc(linked_against(tmp_path, "2.38"))
