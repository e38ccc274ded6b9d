import os

from hypothesis import settings

# Seeded and untimed, so that a run depends on neither luck nor the machine's load.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
