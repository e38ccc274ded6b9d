import gc
import json
import re
import signal
import subprocess
import tracemalloc
from contextlib import ExitStack

import numpy as np
import pytest
from msgspec import structs
from scipy.stats import binomtest

from fsw.board import Board
from ground.errors import InputError
from ground.flight.dispersion import UNDISPERSED, Dispersion
from ground.flight.runs import Statistics, wilson_interval
from hil.campaign import Campaign, fly_seed
from tests.hil.flights import (
    BIN,
    background,
    descendants,
    fault,
    hil_json,
    is_alive,
    saved,
    short,
    wait_for,
)

FAULTS = "[wire]\nbit_error_rate = 1e-5\n" + fault("thruster_dead", [20, 150], probability=0.2)
DISPERSE = "--disperse", 5, 0.01, 0.1


def lines(folder):
    path = folder / "runs.jsonl"
    return path.read_bytes().splitlines() if path.exists() else []


def test_results_do_not_depend_on_workers_or_interruptions_and_a_seed_flies_again_alone(tmp_path):
    scenario, out, count = saved(tmp_path, FAULTS), tmp_path / "out", 24
    arguments = "campaign", scenario, *DISPERSE, "--out", out, "--seed", 100
    options = {"stderr": subprocess.PIPE}
    with background(BIN / "homing-hil", *arguments, "--runs", 10**6, "--workers", 1, **options) as process:
        wait_for(lambda: len(lines(out)) >= 3)
        children = descendants(process.pid)
        process.send_signal(signal.SIGINT)
        assert "give the same command" in process.communicate()[1]
    wait_for(lambda: not any(map(is_alive, children)))
    (out / "runs.jsonl").write_bytes(b"\n".join(lines(out)[:4])[:-9])  # as a crash would leave it

    result = hil_json(*arguments, "--runs", count, "--workers", 2, status=1)
    alone = [fly_seed(short(FAULTS), Dispersion(*DISPERSE[1:]), seed) for seed in range(100, 100 + count)]
    assert [json.loads(line)["final_error_m"] for line in lines(out)] == [
        list(r.final_error_m) for r in alone
    ]
    assert result["failed_seeds"] == [run.seed for run in alone if not run.passed] != []
    assert (result["runs"], result["passed"]) == (count, sum(run.passed for run in alone))
    assert result["mean_delta_v_m_s"] == pytest.approx(np.mean([run.delta_v_m_s for run in alone]))
    assert len((out / "runs.csv").read_text().splitlines()) == 1 + count
    (copy,) = re.findall(r"folder: homing-hil run (\S+)", (out / "campaign.html").read_text())
    assert not copy.startswith("/")

    seed = result["failed_seeds"][0]
    again = hil_json("run", out / copy, *DISPERSE, "--seed", seed, "--out", tmp_path / "again", status=1)
    assert again["final_error_m"] == list(alone[seed - 100].final_error_m)


def test_a_fault_of_the_process_gets_a_real_one():
    assert fly_seed(short(fault("process_pause", 50, duration_s=5)), UNDISPERSED, 0).passed
    assert (
        "still killed or paused"
        in fly_seed(short(fault("process_pause", 50, duration_s=500)), UNDISPERSED, 0).reason
    )


def test_a_folder_is_not_resumed_for_another_campaign_nor_shared(tmp_path):
    with Campaign(tmp_path, short(), UNDISPERSED, range(5)).opened():
        for other, cause in (
            (Campaign(tmp_path, short(), UNDISPERSED, range(9)), "another campaign is running"),
            (Campaign(tmp_path, short(FAULTS), UNDISPERSED, range(5)), "another scenario"),
            (Campaign(tmp_path, short(), Dispersion(1), range(5)), "another --disperse"),
            (Campaign(tmp_path, short(), UNDISPERSED, range(1, 5)), "another first --seed"),
        ):
            with pytest.raises(InputError, match=cause), other.opened():
                pass


@pytest.mark.parametrize(("passed", "runs"), [(0, 10), (7, 10), (990, 1000), (1000, 1000)])
def test_the_pass_rates_interval_is_scipys(passed, runs):
    expected = binomtest(passed, runs).proportion_ci(method="wilson")
    assert wilson_interval(passed, runs) == pytest.approx(tuple(expected))


def test_the_statistics_take_no_more_memory_for_more_runs():
    run, peaks = fly_seed(short(), UNDISPERSED, 0), []
    for count in (1500, 6000):
        tracemalloc.start()
        assert Statistics(structs.replace(run, seed=seed) for seed in range(count)).runs == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 10_000


def test_a_worker_does_not_keep_the_boards_of_earlier_flights():
    boards = []
    for seed in range(4):
        fly_seed(short(), UNDISPERSED, seed)
        boards.append(sum(type(thing) is Board for thing in gc.get_objects()))
    assert max(boards) == boards[0]


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(tmp_path):
    arguments = "campaign", "atv", "--runs", 24, *DISPERSE
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    info, cluster = tmp_path / "scheduler.json", tmp_path / "cluster"
    local = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        info,
    )
    with ExitStack() as stack:
        stack.enter_context(background(BIN / "dask", "scheduler", "--port", 0, *local, **quiet))
        wait_for(lambda: info.exists() and info.read_text().endswith("}"))
        address = json.loads(info.read_text())["address"]
        workers = [
            stack.enter_context(
                background(BIN / "dask", "worker", "--nthreads", 1, "--no-nanny", *local, **quiet)
            )
            for _ in range(2)
        ]
        from distributed import Client

        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        campaign = stack.enter_context(
            background(BIN / "homing-hil", *arguments, "--scheduler", address, "--out", cluster)
        )
        wait_for(lambda: len(lines(cluster)) >= 6, 300)
        assert all(client.processing().values()), "both workers have flights in hand"
        workers[0].kill()
        assert len(lines(cluster)) < 24
        assert campaign.wait() == 0
    hil_json(*arguments, "--workers", 1, "--out", tmp_path / "local")
    assert lines(cluster) == lines(tmp_path / "local")


def test_the_failure_of_seed_0_cannot_be_read_as_none(tmp_path):
    missed = saved(tmp_path, fault("thruster_dead", 0, axis="x"))
    command = [BIN / "homing-hil", "campaign", missed, "--runs", "1", "--workers", "1", "--out", tmp_path]
    assert "1 of 1: seed 0" in subprocess.run(command, capture_output=True, text=True).stdout
