"""Interrupted runs, dead workers, full disks and clusters. Only our own processes are ended."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import psutil
import pytest

import featurelab
from featurelab import FeaturelabError, FeaturelabWarning
from featurelab.runtime.workers import Workers

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
EXTRACT = [sys.executable, "-m", "featurelab", "extract", "--features", "spectral,patterns"]


@pytest.fixture(scope="module")
def many(cohort, tmp_path_factory):
    """A folder of 24 recordings, and their features from an undisturbed run."""
    folder = tmp_path_factory.mktemp("many")
    for number in range(24):
        os.link(cohort.with_name(f"sim0{number % 4 + 1}.edf"), folder / f"night{number:02d}.edf")
    return folder, featurelab.extract(folder, features="spectral,patterns", n_jobs=1).to_frame()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def started(command, **options):
    with psutil.Popen(
        list(map(str, command)), stderr=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_complete(out, expected):
    pd.testing.assert_frame_equal(pd.read_parquet(out), expected)
    assert not list(out.glob("*.partial"))


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "killed"])
def test_a_stopped_run_leaves_no_worker_and_the_rerun_is_whole(sent, many, tmp_path):
    folder, expected = many
    allow_interrupt = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with started([*EXTRACT, folder, "-o", tmp_path, "--jobs", 2], **allow_interrupt) as run:
        wait_until(lambda: any(tmp_path.glob("*.parquet")))
        workers = run.children(recursive=True)
        run.send_signal(sent)
        assert "Traceback" not in run.communicate()[1]
        assert run.returncode == (130 if sent == signal.SIGINT else -sent)
    wait_until(lambda: all(map(is_gone, workers)))
    assert len(pd.read_parquet(tmp_path)) in range(60, 24 * 60, 60)
    featurelab.extract(folder, tmp_path, features="spectral,patterns", n_jobs=1)
    assert_complete(tmp_path, expected)


def test_a_killed_worker_costs_nothing(many, tmp_path):
    with started([*EXTRACT, many[0], "-o", tmp_path, "--jobs", 2]) as run:
        wait_until(lambda: any(tmp_path.glob("*.parquet")))
        next(child for child in run.children() if "LokyProcess" in " ".join(child.cmdline())).kill()
        assert "a worker process died" in run.communicate()[1]
        assert run.returncode == 0
    assert_complete(tmp_path, many[1])


def test_a_task_that_always_kills_its_worker_fails_alone():
    def fragile(number, threads):
        return os._exit(1) if number == 1 else number

    with pytest.warns(FeaturelabWarning, match="died"):
        results = dict(Workers(2).run(fragile, range(4), "Trying"))
    assert [results[index] for index in (0, 2, 3)] == [0, 2, 3]
    assert "short of memory" in str(results[1])


def test_two_runs_into_one_folder_take_turns(many, tmp_path):
    command = [*EXTRACT, many[0], "-o", tmp_path, "--jobs", 1]
    with started(command) as first, started(command) as second:
        said = first.communicate()[1] + second.communicate()[1]
    assert (first.returncode, second.returncode) == (0, 0)
    assert "24 of 24 recordings are up to date" in said
    assert_complete(tmp_path, many[1])


def test_a_disk_that_fills_leaves_no_result_behind(many, tmp_path):
    import resource

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    with started(
        [*EXTRACT, many[0], "-o", tmp_path, "--jobs", 1], preexec_fn=limit_file_size
    ) as run:
        assert "night00.parquet: cannot be written" in run.communicate()[1]
    assert run.returncode == 2
    assert [path.name for path in tmp_path.iterdir() if path.name != ".lock"] == []


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def test_an_unreachable_scheduler_is_a_clear_error(cohort):
    with pytest.raises(FeaturelabError, match=r"no Dask scheduler answers at tcp://127\.0\.0\.1"):
        featurelab.extract(cohort, scheduler=free_address())


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(
    many, cohort, quick, tmp_path
):
    from distributed import LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        address, out = cluster.scheduler_address, tmp_path / "out"
        with started([*EXTRACT, many[0], "-o", out, "--scheduler", address]) as run:
            wait_until(lambda: any(out.glob("*.parquet")))
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            said = run.communicate()[1]
        assert run.returncode == 0, said
        assert_complete(out, many[1])

        local, remote = ({"n_jobs": 1}, {"scheduler": address})
        staged = (featurelab.stage(cohort, **where).to_frame() for where in (local, remote))
        pd.testing.assert_frame_equal(*staged, check_exact=True)
        tested = (featurelab.evaluate(cohort, methods=quick, **where) for where in (local, remote))
        pd.testing.assert_frame_equal(*(result.predictions for result in tested), check_exact=True)
