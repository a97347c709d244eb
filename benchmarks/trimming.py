"""How much context-boost gains from nights whose wake was trimmed by their labels.

The tables keep 30 minutes of wake either side of the scored sleep. The rest is not to be had, so
it is simulated: each night gets up to 8 hours of its own wake at either end, as unscored context.
The same epochs are scored either way, in two folds by subject on Sleep-EDF-20.
"""

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from benchmarks.measuring import data_folder
from featurelab.classifiers import ContextBoost


def untrimmed(night, rng):
    asleep = np.flatnonzero(night.stage.notna() & (night.stage != "W"))
    ends = night.iloc[: asleep[0]], night.iloc[asleep[-1] + 1 :]
    wake = pd.concat(ends).assign(stage=None)
    before, after = (wake.iloc[np.arange(n) % len(wake)] for n in rng.integers(0, 960, 2))
    return pd.concat([before, night, after])


def accuracy(model, table):
    found = model.predict(table.filter(like="/"), recordings=table.recording)
    return (found == table.stage)[table.stage.notna()]


if __name__ == "__main__":
    trimmed = pd.read_parquet(data_folder() / "sleep-edf-features" / "cassette-00-19.parquet")
    rng = np.random.default_rng(0)
    longer = pd.concat(untrimmed(night, rng) for _, night in trimmed.groupby("recording"))
    tables, right = {"trimmed": trimmed, "untrimmed": longer}, {}
    for _, test in GroupKFold(2).split(trimmed, groups=trimmed.subject):
        tested = set(trimmed.subject.iloc[test])
        for learned_from, table in tables.items():
            rows = table[~table.subject.isin(tested)]
            model = ContextBoost().fit(
                rows.filter(like="/"),
                rows.stage.to_numpy(object),
                rows.subject,
                recordings=rows.recording,
                scored=rows.stage.notna(),
            )
            for applied_to, other in tables.items():
                found = accuracy(model, other[other.subject.isin(tested)])
                right.setdefault((learned_from, applied_to), []).extend(found)
    for (learned_from, applied_to), each in right.items():
        print(f"trained {learned_from}, tested {applied_to}: accuracy {np.mean(each):.4f}")
