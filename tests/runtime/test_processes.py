"""PyTorch and LightGBM are kept apart, and workers end with their parent."""

import json
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from featurelab import FeaturelabError, FeaturelabWarning
from featurelab.errors import warn
from featurelab.runtime.processes import _wait_for_end_of, call_with

# Every process that starts notes each of the two libraries as it comes to import it.
WATCH = """
import os, sys

def note(event, arguments):
    if event == "exec" and (file := getattr(arguments[0], "co_filename", "")):
        for name in ("torch", "lightgbm"):
            if file.endswith(os.path.join(os.sep + name, "__init__.py")):
                with open(os.environ["NOTES"], "a") as notes:
                    print(os.getpid(), name, file=notes)

sys.addaudithook(note)
"""
PROGRAM = """
import json, os, sys, warnings
import featurelab
from featurelab.runtime.processes import collect_garbage_rarely

collect_garbage_rarely()
warnings.simplefilter("ignore")
cohort, jobs, *methods = sys.argv[1:]
small = ["cnn1d:classify.max_passes=1", "cnn1d:classify.smote=false", "classify.n_estimators=2"]
featurelab.evaluate(cohort, methods=methods, overrides=small, folds=2, n_jobs=int(jobs))
print(json.dumps([name for name in ("torch", "lightgbm") if name in sys.modules]))
"""


@pytest.mark.parametrize(
    ("jobs", "methods", "here"),
    [(1, ["boosted", "cnn1d"], "lightgbm"), (2, ["context-boost", "cnn1d"], "torch")],
)
def test_no_process_loads_both_libraries(jobs, methods, here, cohort, tmp_path, monkeypatch):
    pytest.importorskip("torch")
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    boosted = tmp_path / "boosted.toml"
    boosted.write_text('features.families = ["spectral"]\nclassify.name = "boosted-trees"')
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("NOTES", str(notes := tmp_path / "notes.txt"))
    arguments = [cohort, str(jobs), *(boosted if name == "boosted" else name for name in methods)]
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM, *arguments], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout) == [here]
    loaded = {tuple(line.split()) for line in notes.read_text().splitlines()}
    assert {name for _, name in loaded} == {"torch", "lightgbm"}
    assert len({process for process, _ in loaded}) == len(loaded)


def test_a_helper_passes_on_results_warnings_and_errors(monkeypatch):
    def doubt(text):
        warn(text)
        return os.getpid()

    def refuse():
        raise FeaturelabError("no")

    monkeypatch.delitem(sys.modules, "torch", raising=False)
    monkeypatch.setitem(sys.modules, "lightgbm", SimpleNamespace())
    assert call_with("lightgbm", os.getpid) == call_with(None, os.getpid) == os.getpid()
    with pytest.warns(FeaturelabWarning, match="hm"):
        assert call_with("torch", doubt, "hm") != os.getpid()
    with pytest.raises(FeaturelabError, match=r"^no$"):
        call_with("torch", refuse)
    with pytest.raises(FeaturelabError, match="the process that runs torch died"):
        call_with("torch", os._exit, 1)


def simulated_windows(processes):
    """As much of its interface as is used, with an event that stands for each process's end."""

    def open_process(access, inherit, number):
        if number not in processes:
            raise OSError(22, "The parameter is incorrect")
        return processes[number]

    def wait(handle, milliseconds):
        handle.wait(None if milliseconds == 0xFFFFFFFF else milliseconds / 1000)

    constants = {"SYNCHRONIZE": 0x00100000, "INFINITE": 0xFFFFFFFF}
    return SimpleNamespace(OpenProcess=open_process, WaitForSingleObject=wait, **constants)


def test_on_windows_a_worker_waits_on_its_parent_until_that_ends(monkeypatch):
    ended = threading.Event()
    monkeypatch.setitem(sys.modules, "_winapi", simulated_windows({42: ended}))
    watcher = threading.Thread(target=lambda: _wait_for_end_of(42, on_windows=True), daemon=True)
    watcher.start()
    watcher.join(0.2)
    assert watcher.is_alive()
    ended.set()
    watcher.join(30)
    assert not watcher.is_alive()
    _wait_for_end_of(43, on_windows=True)  # A parent that has ended already holds nothing up.
