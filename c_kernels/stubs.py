"""Type stubs for the flight kernels, made from their headers, so that mypy checks every field and call.

`python -m c_kernels.stubs` rewrites `_flight.pyi`. A test fails while that file is out of date.
"""

import keyword
import re
from pathlib import Path
from typing import Any

from cffi import FFI, model

from c_kernels.build import KERNELS, declarations

__all__: list[str] = []

STUB = KERNELS / "_flight.pyi"
_ARRAY_LENGTHS = (3, 4, 6)  # the lengths of double[] that ffi.new is typed for

_PREAMBLE = """\
# Made from the headers of c_kernels/flight by `python -m c_kernels.stubs`. Do not edit.
# A class stands for a C struct and for a pointer to one, and exists only for the type checker.
# mypy: disable-error-code="performance-limit"
from collections.abc import Iterator, Sequence
from typing import Any, Generic, Literal, Self, TypeVar, overload

_T = TypeVar("_T")

class Array(Generic[_T]):
    @overload
    def __getitem__(self, index: int) -> _T: ...
    @overload
    def __getitem__(self, index: slice) -> Array[_T]: ...
    @overload
    def __setitem__(self, index: int, value: _T | tuple[Any, ...]) -> None: ...
    @overload
    def __setitem__(self, index: slice, value: Sequence[_T] | Array[_T]) -> None: ...
    def __iter__(self) -> Iterator[_T]: ...
    def __len__(self) -> int: ...
    def __add__(self, offset: int) -> Self: ...

class _Struct:
    def __getitem__(self, index: Literal[0]) -> Self: ...
    def __setitem__(self, index: Literal[0], value: Self) -> None: ...
"""

_FFI_METHODS = """\
    @overload
    def new(self, kind: str, init: object = ...) -> Any: ...
    def addressof(self, value: _T) -> _T: ...
    def sizeof(self, value: object) -> int: ...
    def memmove(self, to: object, source: object, size: int) -> None: ...
    def unpack(self, values: Array[_T], length: int) -> list[_T]: ...
    def __getattr__(self, name: str) -> Any: ...

ffi: _FFI
lib: _Lib
"""


def _struct_name(kind: Any) -> str:
    return str(kind.forcename or kind.name)


def _read_as(kind: Any) -> str:
    """The Python type that a value of this C type is read as."""
    if isinstance(kind, model.VoidType):
        return "None"
    if isinstance(kind, model.StructType):
        return _struct_name(kind)
    if isinstance(kind, model.ArrayType):
        return f"Array[{_read_as(kind.item)}]"
    if isinstance(kind, model.PointerType):
        inner = _read_as(kind.totype)
        return inner if isinstance(kind.totype, model.StructType) else f"Array[{inner}]"
    return "float" if isinstance(kind, model.PrimitiveType) and kind.is_float_type() else "int"


def _written_as(kind: Any) -> str:
    """The Python types that cffi converts to this C type."""
    inner = getattr(kind, "item", None) or getattr(kind, "totype", None)
    if inner is None:
        return _read_as(kind)
    if isinstance(inner, model.StructType):
        name = _struct_name(inner)
        return (
            f"{name} | Array[{name}]"
            if isinstance(kind, model.PointerType)
            else f"Array[{name}] | Sequence[Any]"
        )
    return f"{_read_as(kind)} | Sequence[{_written_as(inner)}]"


def _class(kind: Any) -> list[str]:
    lines = ["", f"class {_struct_name(kind)}(_Struct):"]
    for name, field in zip(kind.fldnames, kind.fldtypes, strict=True):
        if keyword.iskeyword(name):
            continue
        if _read_as(field) == _written_as(field):
            lines.append(f"    {name}: {_read_as(field)}")
            continue
        lines += [
            "    @property",
            f"    def {name}(self) -> {_read_as(field)}: ...",
            f"    @{name}.setter",
            f"    def {name}(self, value: {_written_as(field)}) -> None: ...",
        ]
    return lines


def stub_text() -> str:
    source = declarations(KERNELS / "flight")
    ffi = FFI()
    ffi.cdef(source)
    declared = {key: kind for key, (kind, _) in ffi._parser._declarations.items()}
    typedefs = [kind for key, kind in declared.items() if key.startswith("typedef ")]
    structs = [kind for kind in typedefs if isinstance(kind, model.StructType)]
    lines = [line for kind in structs for line in _class(kind)]
    lines += ["", "class _Lib:", *(f"    {name}: int" for name in ffi._parser._int_constants)]
    code = re.sub(r"/\*.*?\*/", "", source, flags=re.S)
    for key, kind in declared.items():
        if key.startswith("function "):
            name = key.removeprefix("function ")
            listed = re.findall(rf"\b{name}\((.*?)\);", code, flags=re.S)[0].split(",")
            names = [re.findall(r"\w+", re.sub(r"\[.*", "", part))[-1] for part in listed]
            typed = [
                f"{part}{'_' * keyword.iskeyword(part)}: {_written_as(argument)}"
                for part, argument in zip(names, kind.args, strict=False)
            ]
            lines.append(f"    def {name}({', '.join(['self', *typed])}, /) -> {_read_as(kind.result)}: ...")
    lines += ["", "class _FFI:"]
    made = {f"{_struct_name(kind)} *": _struct_name(kind) for kind in structs}
    made |= {f"double[{length}]": "Array[float]" for length in _ARRAY_LENGTHS} | {"double[]": "Array[float]"}
    made |= {"double[6][6]": "Array[Array[float]]", "hm_burn[]": "Array[hm_burn]"}
    for text, result in made.items():
        lines += [
            "    @overload",
            f'    def new(self, kind: Literal["{text}"], init: object = ...) -> {result}: ...',
        ]
    return _PREAMBLE + "\n".join(lines) + "\n" + _FFI_METHODS


if __name__ == "__main__":
    Path(STUB).write_text(stub_text(), "utf-8")
