import os
import signal
import sys
from pathlib import Path

from hypothesis import settings
from hypothesis.internal.conjecture import providers

# Seeded and untimed, so that a run depends on neither luck nor the machine's load.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Or hypothesis would also draw the constants of whichever of our modules earlier tests happened to import.
providers.is_local_module_file = lambda path: False
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell that starts the tests in the background makes them ignore Ctrl-C, as would their commands.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Where Python may write no bytecode, each program that the tests start would compile numpy and the rest
# anew. So it is kept, but away from the sources.
if sys.dont_write_bytecode:
    sys.dont_write_bytecode, sys.pycache_prefix = False, str(Path(__file__).parents[1] / "build" / "bytecode")
    os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=sys.pycache_prefix)
