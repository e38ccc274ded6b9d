"""Put a board back as it was, in a small part of the time that it takes to build and start another."""

import ctypes
import inspect
import mmap
from enum import Enum
from itertools import groupby, pairwise

from c_kernels._flight import ffi

_BLOCK = 4 * mmap.PAGESIZE
_madvise = ctypes.CDLL(None).madvise
_madvise.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int


class Snapshot:
    """Of everything that can be reached from `root` through the project's objects and plain containers."""

    def __init__(self, root) -> None:
        self._dicts, self._lists, self._memory, self._zeros, self._seen = [], [], [], [], {}
        self._visit(root)

    def restore(self) -> None:
        for live, saved in self._dicts:
            live.clear()
            live.update(saved)
        for live, saved in self._lists + self._memory:
            live[:] = saved
        for address, size in self._zeros:
            assert _madvise(address, size, mmap.MADV_DONTNEED) == 0

    def _keep(self, memory) -> None:
        """Megabytes of the solvers' room are zero. Linux zeroes those at the cost of the pages written to."""
        live, address = memoryview(ffi.buffer(memory)), int(ffi.cast("uintptr_t", memory))
        edges = sorted({0, *range(-address % _BLOCK, len(live), _BLOCK), len(live)})
        for is_zero, run in groupby(pairwise(edges), lambda span: bytes(live[slice(*span)]) == bytes(_BLOCK)):
            spans = list(run)
            start, end = spans[0][0], spans[-1][1]
            if is_zero:
                self._zeros.append((address + start, end - start))
            else:
                self._memory.append((live[start:end], bytes(live[start:end])))

    def _visit(self, thing) -> None:
        if id(thing) in self._seen or isinstance(thing, Enum | type):
            return
        self._seen[id(thing)], parts = thing, ()
        if inspect.isgenerator(thing):
            assert thing.gi_frame is None, f"{thing} is midway, and cannot be put back"
        elif isinstance(thing, ffi.CData):
            if type(thing).__name__ == "__CDataOwn":  # the others point into these, or into a bytearray
                self._keep(thing)
        elif isinstance(thing, memoryview):
            parts = [thing.obj]
        elif isinstance(thing, list | bytearray):
            self._lists.append((thing, thing.copy()))
            parts = thing if isinstance(thing, list) else ()
        elif isinstance(thing, dict | set):
            self._dicts.append((thing, thing.copy()))
            parts = thing.values() if isinstance(thing, dict) else ()
        elif isinstance(thing, tuple):
            parts = thing
        elif inspect.ismethod(thing):
            parts = [thing.__self__]
        elif type(thing).__module__.partition(".")[0] in ("fsw", "tests"):
            parts = [vars(thing)]
        for part in parts:
            self._visit(part)
