"""What the operating system can do for a deadline: priority, locked memory and a core of its own."""

import ctypes
import errno
import os

__all__: list[str] = []

PRIORITY = 49  # just below the kernel's interrupt threads, one of which serves the serial port
# Present and future pages, each as it is first touched: most of the solvers' capacity never is.
_LOCK_ALL = 1 | 2 | 4


def enter_real_time(cpu: int | None) -> str:
    """Take whatever is permitted. Returns one line on what was not, or nothing."""
    refused = []
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    except OSError as error:
        is_missing = error.errno == errno.ENOSYS  # as on musl
        advice = (
            "this C library cannot ask for it" if is_missing else "raise ulimit -r, or LimitRTPRIO in systemd"
        )
        refused.append(f"SCHED_FIFO ({advice})")
    if not _may_lock_everything() or ctypes.CDLL(None).mlockall(_LOCK_ALL):
        refused.append("locked memory (raise ulimit -l, or LimitMEMLOCK in systemd)")
    # Without priority, one fixed core only means waiting behind whatever else runs there.
    if cpu is not None or not refused:
        try:
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0)) if cpu is None else cpu})
        except (OSError, OverflowError):
            refused.append("a core of its own (check --cpu)")
    return f"Not in real time: running without {' and '.join(refused)}" if refused else ""


def _may_lock_everything() -> bool:
    """Under a limit, locking future pages would turn a later mapping into a failure."""
    import resource

    return os.geteuid() == 0 or resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
