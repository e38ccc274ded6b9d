"""Run by `make sanitize` alone, which would prove nothing if the tests imported the usual kernels."""

import subprocess
import sys
from pathlib import Path

import pytest

from c_kernels import _flight, _ground


@pytest.mark.parametrize("module", [_flight, _ground], ids=["flight", "ground"])
def test_the_kernels_in_use_are_the_sanitized_ones(module):
    library = Path(module.__file__).read_bytes()
    assert b"__asan_report" in library
    assert b"__ubsan_handle" in library


def test_an_overrun_in_a_kernel_is_caught():
    five_where_six_are_due = (
        "from c_kernels._flight import ffi, lib; "
        "lib.hm_eci_from_lvlh([7e6, 0, 0, 0, 7e3, 0], ffi.new('double[5]'), ffi.new('double[6]'))"
    )
    ended = subprocess.run([sys.executable, "-c", five_where_six_are_due], capture_output=True, text=True)
    assert ended.returncode != 0
    assert "heap-buffer-overflow" in ended.stderr
