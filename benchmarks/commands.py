"""Whole commands on all cores: `tetrolet-context` beside `tetrolet-svm`, and `demo`."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import FEATURELAB, compile_package, data_folder, process

PAIR, ROUNDS = ("tetrolet-context", "tetrolet-svm"), 3


def run(label: str, arguments: list, out: Path) -> float:
    used = process([*FEATURELAB, *arguments, "-o", out, "--quiet"])
    methods = json.loads((out / "metrics.json").read_text())["methods"]
    scores = ", ".join(f"{m['accuracy']:.3f} / {m['kappa']:.3f}" for m in methods.values())
    print(f"{label}: {used['s']:.1f} s, CPU {used['cpu']:.0f} s; accuracy / kappa {scores}")
    return used["s"]


if __name__ == "__main__":
    compile_package()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "compiled")
        run("demo, the first time", ["demo"], folder / "first")
        run("demo, once compiled", ["demo"], folder / "again")
        nights = data_folder() / "nights" / "manifest.csv"
        rounds = [
            [run(own, ["evaluate", nights, "--method", own], folder / f"{own}{n}") for own in PAIR]
            for n in range(ROUNDS)
        ]
        ours, papers = np.median(rounds, axis=0)
        print(f"Medians: {ours:.1f} s against {papers:.1f} s, or {ours / papers:.2f} of the time")
