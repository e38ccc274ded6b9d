"""Run homing-hil as an installed program runs: from cached bytecode, even where Python may write none."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

HIL = Path(sys.executable).with_name("homing-hil")


class Usage(NamedTuple):
    processor_s: float  # with its children's
    wall_s: float
    peak_mb: float  # of the largest process


def measure(scratch, *command):
    environment = {
        **os.environ,
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": f"{scratch}/bytecode",
        "OPENBLAS_NUM_THREADS": "1",
    }
    began = time.monotonic()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, f"{command} failed"
    return Usage(usage.ru_utime + usage.ru_stime, time.monotonic() - began, usage.ru_maxrss * 1024 / 1e6)
