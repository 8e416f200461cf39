"""Studies on Dask. Everything here listens on loopback, and is started by the test."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest
import xarray as xr
from distributed import LocalCluster

import bayesgrowth as bg
from bayesgrowth.study.cluster import LOOPBACK, _connect

STUDY = """
replicates = 8
estimators = ["H"]
sampler = { chains = 2, tune = 80, draws = 100 }
matrices = 19

[[grid]]
scenario = "prawn-2"
animals = 60
"""


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_a_killed_worker_loses_nothing_and_changes_nothing(path, tmp_path):
    local = bg.run_study(path, tmp_path / "local", workers=1, progress=False)
    with ExitStack() as stack:
        cluster = stack.enter_context(
            LocalCluster(n_workers=0, host=LOOPBACK, dashboard_address=f"{LOOPBACK}:0")
        )
        address, workers = cluster.scheduler_address, cluster.scheduler.workers
        start = [sys.executable, "-m", "dask", "worker", address, "--host", LOOPBACK]
        start += ["--no-nanny", "--nthreads", "1", "--dashboard-address", f"{LOOPBACK}:0"]
        processes = [subprocess.Popen([*start, "--name", name]) for name in ("doomed", "other")]
        for process in processes:
            stack.callback(process.wait)
            stack.callback(process.kill)
        until(lambda: len(workers) == 2)
        (doomed,) = (each for each in workers.values() if each.name == "doomed")

        with ThreadPoolExecutor(1) as pool:
            out = tmp_path / "cluster"
            running = pool.submit(bg.run_study, path, out, scheduler=address, progress=False)
            until(lambda: running.done() or (any(out.glob("fits/*.json")) and doomed.processing))
            processes[0].kill()
            assert len(list(out.glob("fits/*.json"))) < len(local)
            shared = running.result(timeout=300)
        assert len(workers) == 1
    pd.testing.assert_frame_equal(shared, local, check_exact=True)
    assert local["matrix_error"].notna().all()


def test_the_local_cluster_listens_on_loopback_only():
    with ExitStack() as stack:
        _connect(None, 2, stack)
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [x for each in processes for x in each.net_connections() if x.status == "LISTEN"]
    assert len(sockets) >= 3
    assert {each.laddr.ip for each in sockets} == {LOOPBACK}


def test_a_scheduler_that_is_no_address_gets_a_message(path, tmp_path):
    with pytest.raises(bg.InputError, match="Cannot reach"):
        bg.run_study(path, tmp_path / "out", scheduler=f"pigeon://{LOOPBACK}", progress=False)
    xr.Dataset({"x": ("n", [1.0])}).to_netcdf(tmp_path / "later.nc", engine="h5netcdf")
    assert xr.load_dataset(tmp_path / "later.nc")["x"] == 1
