"""Studies on Dask. Everything here listens on loopback, and is started by the test."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster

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


def dask(stack, *arguments, has_bayesgrowth=True):
    hide = "" if has_bayesgrowth else "import sys; sys.modules['bayesgrowth'] = None;"
    start = [sys.executable, "-c", f"{hide}from dask.__main__ import main; main()", *arguments]
    process = subprocess.Popen([*start, "--host", LOOPBACK, "--dashboard-address", f"{LOOPBACK}:0"])
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def own_scheduler(stack, folder, **options):
    file = folder / "scheduler.json"
    process = dask(stack, "scheduler", "--port", "0", "--scheduler-file", file, **options)
    until(lambda: file.exists() and file.read_text().endswith("}"))
    return process, json.loads(file.read_text())["address"]


@pytest.mark.parametrize("lacking", ["scheduler", "workers"])
def test_a_cluster_that_lacks_bayesgrowth_is_named(path, tmp_path, lacking):
    with ExitStack() as stack:
        _, address = own_scheduler(stack, tmp_path, has_bayesgrowth=lacking != "scheduler")
        if lacking == "workers":
            dask(stack, "worker", address, "--no-nanny", has_bayesgrowth=False)
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(1, timeout=60)
        with pytest.raises(bg.InputError, match=f"not installed on the Dask {lacking}.*goes on"):
            bg.run_study(path, tmp_path / "out", scheduler=address, progress=False)


def test_a_scheduler_that_dies_is_named(path, tmp_path):
    with ExitStack() as stack:
        scheduler, address = own_scheduler(stack, tmp_path)
        run = [sys.executable, "-m", "bayesgrowth", "study", path, "--out", tmp_path / "out"]
        study = subprocess.Popen([*run, "--scheduler", address], stderr=subprocess.PIPE, text=True)
        stack.callback(study.kill)
        with Client(address, set_as_default=False) as client:
            until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
        scheduler.kill()
        error = " ".join(study.communicate(timeout=120)[1].split())
    assert (study.returncode, "Traceback" in error) == (2, False)
    assert "scheduler stopped" in error and "again goes on" in error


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
