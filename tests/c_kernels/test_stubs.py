"""The type stubs say what the compiled module holds."""

import ast
from pathlib import Path

from c_kernels._flight import ffi, lib
from c_kernels.stubs import STUB, stub_text

ROOT = Path(__file__).parents[2]


def test_the_stub_is_up_to_date(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert STUB.read_text("utf-8") == stub_text(), "Run: python -m c_kernels.stubs"


def test_it_names_every_kernel_and_every_field():
    classes = {
        node.name: {getattr(item, "name", None) or item.target.id for item in node.body}
        for node in ast.parse((ROOT / STUB).read_text("utf-8")).body
        if isinstance(node, ast.ClassDef)
    }
    assert classes["_Lib"] == set(dir(lib))
    assert classes["hm_navigation"] == {name for name, _ in ffi.typeof("hm_navigation").fields}
