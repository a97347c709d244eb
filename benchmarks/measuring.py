"""What the benchmarks share. Run each from the repository's root: `python -m benchmarks.NAME`."""

import compileall
import os
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import featurelab
from featurelab.io.discovery.manifest import read_manifest
from featurelab.io.signals.epochs import read_epochs
from featurelab.stages import to_classes

FEATURELAB = [sys.executable, "-m", "featurelab"]
CHECKOUT = Path(__file__).resolve().parent.parent


def data_folder() -> Path:
    if not (folder := os.environ.get("FEATURELAB_TEST_DATA")):
        sys.exit("Set FEATURELAB_TEST_DATA to the folder of real recordings.")
    return Path(folder).resolve()


def compile_package(package_in: Path = CHECKOUT) -> None:
    """As pip does when it installs. A checkout may otherwise be compiled anew in each process."""
    compileall.compile_dir(package_in / "featurelab", quiet=1)


def real_epochs(*sets: str, offset_s: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scored epochs at 100 Hz, their classes and subjects. `offset_s` cuts them that much later."""
    epochs, classes, subjects = [], [], []
    warnings.simplefilter("ignore", featurelab.FeaturelabWarning)
    for entry in (e for name in sets for e in read_manifest(data_folder() / name / "manifest.csv")):
        recording = featurelab.read_recording(entry.recording)
        stages = featurelab.read_hypnogram(entry.hypnogram, coding=entry.coding).codes(recording)
        whole = read_epochs(recording.signal(), slice(0, len(stages)), 30, 100).with_margin()
        epochs.append(np.roll(whole, -100 * offset_s)[stages >= 0])
        classes.append(to_classes(stages, 5)[stages >= 0])
        subjects += [entry.subject] * len(classes[-1])
    return np.concatenate(epochs), np.concatenate(classes), np.array(subjects)


def timed(function, repeats: int = 1):
    """The least wall time in seconds, and the result."""
    best = np.inf
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - started)
    return best, result


def taking_turns(first, second, rounds: int) -> tuple[float, float]:
    """The median CPU seconds of each. Taking turns keeps the machine's moods out of their ratio."""
    seconds = np.empty((rounds, 2))
    for number, side in np.ndindex(rounds, 2):
        started = time.process_time()
        (first, second)[side]()
        seconds[number, side] = time.process_time() - started
    return tuple(np.median(seconds, axis=0))


def process(command: list, package_in: Path | None = None) -> dict[str, float]:
    """Wall and CPU seconds, and peak MiB: of all its processes together, and of the largest one.

    `package_in` is the folder from which it is to import featurelab.
    """
    where = {"cwd": package_in, "env": os.environ | {"PYTHONPATH": str(package_in)}}
    started, total, largest = time.perf_counter(), 0, 0
    cpu_before = sum(os.times()[2:4])
    child = psutil.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, **(where if package_in else {})
    )
    while child.poll() is None:
        with suppress(psutil.Error):
            sizes = [p.memory_info().rss for p in [child, *child.children(recursive=True)]]
            total, largest = max(total, sum(sizes)), max(largest, *sizes)
        time.sleep(min(0.02 + (time.perf_counter() - started) / 200, 0.25))
    if child.returncode:
        sys.exit(f"{command} ended with status {child.returncode}")
    seconds = {"s": time.perf_counter() - started, "cpu": sum(os.times()[2:4]) - cpu_before}
    return seconds | {"MiB": total / 2**20, "largest": largest / 2**20}
