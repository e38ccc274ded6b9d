import os
import signal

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
