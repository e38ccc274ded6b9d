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
_POLL_S = 1.0
# Long enough for a nanny or a batch system to start a worker again.
_WORKERLESS_S = 60.0


class WorkersLostError(Exception):
    """The campaign cannot go on now, but can be resumed."""


class Workers(NamedTuple):
    submit: Callable[..., Any]  # takes a function and its arguments, and gives a future
    size: Callable[[], int]
    result: Callable[[Any], Any] = lambda future: future.result()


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


class _Watch:
    """Dask itself would wait for ever, and in silence, once its last worker has died."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self.has_had_workers = bool(client.nthreads())

    def result(self, future: Any) -> Any:
        waited_s = 0.0
        while True:
            try:
                result = future.result(timeout=_POLL_S)
            except TimeoutError:
                if future.status == "error":
                    raise  # the flight's own
            else:
                self.has_had_workers = True
                return result
            if self._client.nthreads():
                self.has_had_workers, waited_s = True, 0.0
            elif self.has_had_workers:
                gone = f"Every worker of the Dask scheduler at {self._address} has died"
                if waited_s >= _WORKERLESS_S:
                    raise WorkersLostError(f"{gone}, and no other came in {_WORKERLESS_S:g} s")
                if not waited_s:
                    print(f"{gone}; waiting {_WORKERLESS_S:g} s for another", file=sys.stderr)
                waited_s += _POLL_S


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
        watch = _Watch(client, address)
        if not watch.has_had_workers:
            print(f"The scheduler at {address} has no worker yet; waiting for one", file=sys.stderr)
        yield Workers(
            lambda *task: client.submit(*task, pure=False),
            lambda: max(1, len(client.nthreads())),
            watch.result,
        )
    except dask.KilledWorker:
        raise WorkersLostError(
            "One flight killed several Dask workers; is Homing installed on them?"
        ) from None
    except (CancelledError, dask.comm.CommClosedError, dask.client.ClosedClientError):
        raise WorkersLostError(f"Lost the Dask scheduler at {address}") from None
    finally:
        client.close()
