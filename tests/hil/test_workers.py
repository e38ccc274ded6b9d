"""A cluster whose workers run other code, or die."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

from ground.errors import InputError
from ground.flight.dispersion import UNDISPERSED
from hil import campaign, workers
from tests.hil.flights import short

ROOT = Path(__file__).parents[2]


def test_a_worker_with_changed_code_and_the_same_version_is_refused(tmp_path):
    def sources():
        code = "from hil.campaign import _sources; print(_sources(), end='')"
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)

    for package in ("c_kernels", "fsw", "ground", "hil"):
        shutil.copytree(ROOT / package, tmp_path / package)
    assert campaign.fly_seed(short(), UNDISPERSED, 0, sources()).passed
    with (tmp_path / "ground" / "verdict" / "judge.py").open("a") as file:
        file.write("_RETRACE_M = 1\n")
    with pytest.raises(InputError, match="Install the same code on every worker"):
        campaign.fly_seed(short(), UNDISPERSED, 0, sources())


def test_a_cluster_that_loses_every_worker_says_so_and_then_gives_up(monkeypatch, capsys):
    monkeypatch.setattr(workers, "_POLL_S", 0.05)
    monkeypatch.setattr(workers, "_WORKERLESS_S", 0.2)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster,
        workers.dask_workers(cluster.scheduler_address) as pool,
    ):
        assert pool.result(pool.submit(abs, -1)) == 1
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        with pytest.raises(workers.WorkersLostError, match=r"Every worker .* has died, and no other came"):
            pool.result(pool.submit(abs, -2))
    assert "has died; waiting" in capsys.readouterr().err
