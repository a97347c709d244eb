"""What `evaluate` makes of labels that have nothing to do with the features. All is simulated."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import featurelab

_EPOCHS, _FEATURES = 10, 10
_COHORTS_OF_SIZE = {10: 120, 20: 60}


def cohort(n_people: int, seed: int) -> pd.DataFrame:
    """Two equal groups of people, each of whom has a level of their own in every feature."""
    random, person = np.random.default_rng(seed), np.arange(n_people).repeat(_EPOCHS)
    values = random.normal(size=(n_people, _FEATURES))[person]
    values += random.normal(size=values.shape)
    epoch, names = np.tile(np.arange(_EPOCHS), n_people), [f"p{n}" for n in person]
    leading = {"subject": names, "recording": names, "epoch": epoch, "onset_s": 30.0 * epoch}
    frame = pd.DataFrame(leading | {"group": np.where(person % 2, "patient", "control")})
    return frame.join(pd.DataFrame(values).add_prefix("x"))


def result(n_people: int, seed: int) -> dict[str, Any]:
    metrics = featurelab.evaluate(cohort(n_people, seed), label="group", n_jobs=1).metrics
    return metrics["methods"]["spectral-logistic"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", featurelab.FeaturelabWarning)
    print("people  cohorts  balanced accuracy  interval covers 0.5  beats chance")
    for n_people, count in _COHORTS_OF_SIZE.items():
        results = [result(n_people, seed) for seed in range(count)]
        scores = np.array([own["decisions"]["balanced_accuracy"] for own in results])
        low, high = np.transpose(
            [r["decisions"]["intervals"]["balanced_accuracy"] for r in results]
        )
        print(
            f"{n_people:6}{count:9}{scores.mean():11.3f} ± {scores.std(ddof=1) / count**0.5:.3f}"
            f"{np.mean((low <= 0.5) & (high >= 0.5)):21.1%}"
            f"{np.mean([own['beats_chance'] for own in results]):14.1%}",
            flush=True,
        )
