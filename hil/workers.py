"""Where a campaign's flights run: in local processes, or on a Dask cluster."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from ground.errors import InputError

__all__: list[str] = []

_CONNECT_S = 10


class WorkersLostError(Exception):
    """The campaign cannot go on now, but can be resumed."""


class Workers(NamedTuple):
    submit: Callable[..., Any]  # takes a function and its arguments, and gives a future
    size: Callable[[], int]


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """Forked, so that no worker loads or designs anything again. Enter this before any thread starts."""
    context = multiprocessing.get_context("fork")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, initializer=_live_while, initargs=(lifeline, held))
    try:
        # The first task starts them all. They inherit the mask, so Ctrl-C cannot reach them.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            pool.submit(int)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield Workers(pool.submit, lambda: count)
    except BrokenExecutor:
        raise WorkersLostError("A worker process died") from None
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


def _live_while(lifeline: Connection, held: Connection) -> None:
    """End this worker when the campaign closes the pipe, or dies."""
    held.close()
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is signal.default_int_handler:
            signal.signal(number, signal.SIG_DFL)
    gc.freeze()  # or the collection before each flight would go through every module

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'homing[cluster]'") from None
    dask: Any = distributed
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        if not client.nthreads():
            print(f"The scheduler at {address} has no worker yet; waiting for one", file=sys.stderr)
        yield Workers(lambda *task: client.submit(*task, pure=False), lambda: max(1, len(client.nthreads())))
    except dask.KilledWorker:
        raise WorkersLostError(
            "One flight killed several Dask workers; is Homing installed on them?"
        ) from None
    except (CancelledError, dask.comm.CommClosedError, dask.client.ClosedClientError):
        raise WorkersLostError(f"Lost the Dask scheduler at {address}") from None
    finally:
        client.close()
