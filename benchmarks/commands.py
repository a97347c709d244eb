"""Whole commands beside the first release, which is unpacked from git, in one run.

Arguments choose among the cases; by default all run. Each side first runs a small warm-up, so that
neither pays for compiling. The two then take turns, and the least time of each counts.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq

from benchmarks.measuring import CHECKOUT, FEATURELAB, compile_package, data_folder, process
from featurelab.datasets.simulator import simulate_cohort

FIRST_RELEASE = "e46fc09"
WIDE = ["--features", "tetrolet,milbp"]


class Case(NamedTuple):
    arguments: list
    warm_up: list | None
    rounds: int
    compare: Callable[[Path, Path], str]


def same_tables(old: Path, new: Path) -> str:
    names = sorted(path.name for path in old.glob("*.parquet"))
    equal = all(pq.read_table(old / name).equals(pq.read_table(new / name)) for name in names[:2])
    sizes = [sum((side / name).stat().st_size for name in names) / 1e6 for side in (old, new)]
    return f"{sizes[0]:.0f} MB, now {sizes[1]:.0f} MB; {'equal' if equal else 'DIFFERENT'} tables"


def accuracies(old: Path, new: Path) -> str:
    before, now = (
        json.loads((side / "metrics.json").read_text())["methods"] for side in (old, new)
    )
    return "accuracy " + ", ".join(
        f"{name} {before[name]['accuracy']:.3f}, now {now[name]['accuracy']:.3f}" for name in before
    )


def extract(scratch: Path) -> Case:
    """Twelve copies of the two real nights."""
    nights = sorted((data_folder() / "nights").glob("*.edf"))
    (scratch / "nights").mkdir()
    for number in range(12):
        shutil.copy(nights[number % 2], scratch / "nights" / f"night{number:02d}.edf")
    return Case(
        ["extract", scratch / "nights", *WIDE], ["extract", nights[0], *WIDE], 2, same_tables
    )


def demo(scratch: Path) -> Case:
    # On 130 rows, the selectors' arrays are large enough for the same kernels as in the demo.
    small = simulate_cohort(scratch / "small", 2, 130)
    methods = ["--method", "tetrolet-svm", "--method", "milbp-vote"]
    return Case(["demo"], ["evaluate", small, *methods], 2, accuracies)


def context_boost(scratch: Path) -> Case:
    table = data_folder() / "sleep-edf-features" / "cassette-00-19.parquet"
    return Case(["evaluate", table], None, 1, accuracies)


def network(name: str, passes: int) -> Callable[[Path], Case]:
    """On the 1,200 real epochs of the excerpts, with two folds and only a few passes."""
    arguments = ["evaluate", data_folder() / "excerpts" / "manifest.csv", "--method", name]
    arguments += ["--folds", 2, "--set", f"classify.max_passes={passes}"]
    return lambda scratch: Case(arguments, None, 3, accuracies)


def run(case: Case, sides: list[Path], scratch: Path) -> str:
    outs = [scratch / "old", scratch / "new"]

    def seconds(side: int, arguments: list) -> tuple[float, float]:
        shutil.rmtree(outs[side], ignore_errors=True)
        options = ["-o", outs[side], "--quiet"]
        used = process([*FEATURELAB, *arguments, *options], package_in=sides[side])
        return used["s"], used["cpu"]

    for side in (0, 1) if case.warm_up else ():
        seconds(side, case.warm_up)
    rounds = [[seconds(side, case.arguments) for side in (0, 1)] for _ in range(case.rounds)]
    (old, old_cpu), (new, new_cpu) = np.min(rounds, axis=0)
    return (
        f"{old:.1f} s, now {new:.1f} s: {old / new:.2f} times as fast "
        f"(CPU {old_cpu:.0f} s, now {new_cpu:.0f} s); {case.compare(*outs)}"
    )


if __name__ == "__main__":
    cases = {
        "extract": extract,
        "demo": demo,
        "context-boost": context_boost,
        "epochnet": network("epochnet", 2),
        "cnn1d": network("cnn1d", 10),
        "mixsleepnet": network("mixsleepnet", 1),
    }
    if unknown := set(sys.argv[1:]) - set(cases):
        sys.exit(f"No case {', '.join(unknown)}. Choose from {', '.join(cases)}.")
    with tempfile.TemporaryDirectory() as folder:
        release, archive = Path(folder) / "release", Path(folder) / "release.zip"
        subprocess.run(["git", "-C", CHECKOUT, "archive", "-o", archive, FIRST_RELEASE], check=True)
        shutil.unpack_archive(archive, release)
        compile_package(release)
        compile_package()
        for name in sys.argv[1:] or cases:
            (scratch := Path(folder) / name).mkdir()
            print(f"{name}: {run(cases[name](scratch), [release, CHECKOUT], scratch)}", flush=True)
