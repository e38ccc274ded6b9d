"""homing-fsw with a full heap. At each Hello it writes to a file the heap's size and the garbage so far."""

import gc
import os
import struct
import sys

from fsw import cli
from fsw.board import Board

FILE = os.open(os.environ["ALLOCATION_COUNT"], os.O_RDWR)
FIGURES = struct.Struct("qq")
POOL_BLOCKS = 31  # of the ballast, in one 16 KB pool
garbage = 0
identify, build = Board._identify, Board.__init__
ballast = [None] * 100_000


def build_and_fill_heap(board, *arguments):
    """How full start-up leaves Python's last arena is chance. This is the worst case: no free pool."""
    build(board, *arguments)
    gc.collect()
    starts, requests = [], os.pread(FILE, 8, 0)
    for index in range(len(ballast)):
        ballast[index] = b"\0" * (470 + index % 2)
        if requests != (requests := os.pread(FILE, 8, 0)):
            starts.append(index)
        if len(starts) == 2 and index == 2 * starts[1] - starts[0] - POOL_BLOCKS - 1:
            return
    raise AssertionError("No arena was seen to be mapped")


def identify_and_count(board, hello):
    global garbage
    assert not gc.isenabled()
    # This also empties the interpreter's free lists, which would blur the count of blocks.
    garbage += gc.collect()
    sys._clear_type_cache()
    os.pwrite(FILE, FIGURES.pack(sys.getallocatedblocks(), garbage), 8)
    identify(board, hello)


Board._identify, Board.__init__ = identify_and_count, build_and_fill_heap
cli.main()
