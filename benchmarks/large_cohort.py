"""`evaluate --method tetrolet-svm` with 10 folds, on a simulated cohort of 42,000 epochs."""

import json
import tempfile
from pathlib import Path

from benchmarks.measuring import FEATURELAB, process
from featurelab.datasets.simulator import simulate_cohort

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        manifest = simulate_cohort(folder / "recordings", n_subjects=20, n_epochs=1050, nights=2)
        used = process(
            [*FEATURELAB, "evaluate", manifest, "--method", "tetrolet-svm", "-o", folder]
        )
        result = json.loads((folder / "metrics.json").read_text())["methods"]["tetrolet-svm"]
    print(
        f"{result['epochs']} simulated epochs: {used['s'] / 60:.1f} min, {used['MiB']:.0f} MiB in "
        f"all processes, accuracy {result['accuracy']:.3f}"
    )
