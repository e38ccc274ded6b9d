"""homing-fsw, which at each Hello writes to a file its heap's size, and the garbage found so far."""

import gc
import os
import struct
import sys

from fsw import cli
from fsw.board import Board

FILE = os.open(os.environ["ALLOCATION_COUNT"], os.O_RDWR)
FIGURES = struct.Struct("qq")
garbage = 0
identify = Board._identify


def identify_and_count(board, hello):
    global garbage
    assert not gc.isenabled()
    # This also empties the interpreter's free lists, which would blur the count of blocks.
    garbage += gc.collect()
    sys._clear_type_cache()
    os.pwrite(FILE, FIGURES.pack(sys.getallocatedblocks(), garbage), 8)
    identify(board, hello)


Board._identify = identify_and_count
cli.main()
