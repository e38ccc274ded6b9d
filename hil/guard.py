"""Ends a launched session when the rig lets go of it, or dies.

It runs as a small program of its own, which reads the session's number and then waits for its input to close.
"""

import os
import signal
import sys
import time

__all__: list[str] = []

_GRACE_S = 5.0  # for a profiler to write its results


def members(session: int) -> list[int]:
    """The session's living processes. A wrapper may leave its process group, but seldom its session."""
    found = []
    for name in filter(str.isdigit, os.listdir("/proc")):  # noqa: PTH208  (pathlib is slow to import)
        try:
            if os.getsid(int(name)) == session:
                with open(f"/proc/{name}/stat", "rb") as file:  # noqa: PTH123
                    if file.read().rpartition(b")")[2].split()[:1] not in ([b"Z"], []):
                        found.append(int(name))
        except OSError:
            continue
    return found


def signal_session(session: int, number: int) -> None:
    for pid in members(session):
        try:
            os.kill(pid, number)
        except OSError:
            continue


def _has_ended(session: int, within_s: float) -> bool:
    deadline = time.monotonic() + within_s
    while members(session):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True


def kill_session(session: int) -> None:
    # More than once, since a process may fork between being found and being killed.
    for _ in range(10):
        signal_session(session, signal.SIGKILL)
        if _has_ended(session, 0.2):
            return


if __name__ == "__main__" and (told := sys.stdin.read()):
    signal_session(int(told), signal.SIGTERM)
    signal_session(int(told), signal.SIGCONT)
    if not _has_ended(int(told), _GRACE_S):
        kill_session(int(told))
