"""Time and memory as a cohort grows. Each night is a link to one simulated night of eight hours."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import FEATURELAB, process, timed
from featurelab.datasets.simulator import simulate_cohort
from featurelab.io.signals.epochs import read_epochs
from featurelab.io.signals.recording import read_recording
from featurelab.io.tables.layout import RecordingRows
from featurelab.io.tables.writing import table_writer
from featurelab.methods.extraction import Extraction, compute, epoch_blocks

EPOCHS = 960


def cohort(night: Path, size: int) -> Path:
    folder = night.parent.parent / f"cohort{size}"
    if not folder.exists():
        folder.mkdir()
        for number in range(size):
            os.link(night, folder / f"night{number}.edf")
    return folder


def run(night: Path, size: int, jobs: int, command: str, *options: str) -> float:
    out = night.parent.parent / "out"
    arguments = [cohort(night, size), "-o", out, "--jobs", jobs, "--quiet", *options]
    used = process([*FEATURELAB, command, *arguments])
    disk = sum(file.stat().st_size for file in out.rglob("*")) / size / 1e6
    shutil.rmtree(out)
    print(
        f"{command} {' '.join(options)}, {size} nights, {jobs} workers: "
        f"{used['s'] / size:.3f} s and {disk:.2f} MB a night; "
        f"{used['MiB']:.0f} MiB in all, {used['largest']:.0f} in the largest",
        flush=True,
    )
    return used["s"]


def shares(night: Path) -> None:
    extraction, signal = (
        Extraction({"tetrolet": {}, "milbp": {}}, 100, 30),
        read_recording(night).signal(),
    )
    blocks, rows = epoch_blocks(slice(0, EPOCHS)), np.arange(EPOCHS)
    reading, epochs = timed(lambda: [read_epochs(signal, block, 30, 100) for block in blocks], 2)
    computing, parts = timed(lambda: [compute(extraction, [block], 100) for block in epochs], 2)

    values = np.asfortranarray(np.concatenate(parts))

    def write() -> None:
        columns = extraction.columns(["EEG"])
        labels = RecordingRows(
            "night", "subject", rows, 30.0 * rows, np.zeros(EPOCHS, np.int8), rows
        )
        with table_writer(night.with_suffix(".parquet"), labels, columns, {}) as put:
            put(slice(None), values)

    seconds = {"reading": reading, "computing": computing, "writing": timed(write, 2)[0]}
    total = sum(seconds.values())
    print(", ".join(f"{name} {own:.2f} s ({own / total:.0%})" for name, own in seconds.items()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        night = simulate_cohort(Path(name) / "one", 1, EPOCHS).with_name("sim01.edf")
        shares(night)
        for small, large, *command in [
            (10, 100, "extract", "--features", "spectral"),
            (4, 40, "stage"),
            (2, 20, "extract", "--features", "tetrolet,milbp"),
        ]:
            if not set(sys.argv[1:]) <= set(command):  # Arguments pick some of the cases.
                continue
            run(night, small, 2, *command)
            two = run(night, large, 2, *command)
            print(f"  two workers give {run(night, large, 1, *command) / two:.2f} times one")
