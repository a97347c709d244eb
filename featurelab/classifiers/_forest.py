"""Boosted trees, trained by LightGBM and kept as plain arrays.

Predicting from the arrays needs only NumPy. That spares `stage` the import of LightGBM, which
takes longer than scoring a night, and no native parser ever sees a stranger's model file.
"""

import sys
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from featurelab._arrays import Array, Floats, Integers, Mask
from featurelab._threads import blocks
from featurelab.errors import FeaturelabError, first_line

MOST_LEAVES = 64
_CELLS_PER_BLOCK = 1 << 16


@dataclass(frozen=True)
class Forest:
    """Leaves are numbered from left to right, and tree t votes for class t % n_classes.

    A test that sends a row right rules out the leaves to its left, and the row's leaf is the first
    that no test rules out (Lucchese et al. 2015). So all tests run at once, with no walk.
    """

    features: Integers  # (n_trees, n_leaves - 1)
    thresholds: Floats  # (n_trees, n_leaves - 1)
    left_leaves: Array  # (n_trees, n_leaves - 1), bit masks
    values: Floats  # (n_trees, n_leaves)
    n_classes: int

    def log_probabilities(self, X: Floats) -> Floats:
        """(n_rows, n_columns) -> (n_rows, n_classes)."""
        columns = np.ascontiguousarray(X.T, np.float32)
        scores = np.zeros((self.n_classes, len(X)))
        rounds_per_block = max(_CELLS_PER_BLOCK // (self.n_classes * len(X)), 1)
        for trees in blocks(len(self.values), rounds_per_block * self.n_classes):
            ruled_out = np.zeros((trees.stop - trees.start, len(X)), self.left_leaves.dtype)
            for node in range(self.features.shape[1]):
                right = columns[self.features[trees, node]] > self.thresholds[trees, node, None]
                ruled_out |= right * self.left_leaves[trees, node, None]
            leaves = np.bitwise_count(ruled_out & ~(ruled_out + 1))
            reached = np.take_along_axis(self.values[trees], leaves, axis=1)
            scores += reached.reshape(-1, self.n_classes, len(X)).sum(axis=0, dtype=np.float64)
        return log_softmax(scores.T)


def log_softmax(scores: Floats) -> Floats:
    shifted = scores - scores.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class Boosting:
    rounds: int
    learning_rate: float
    n_leaves: int
    max_rows: int
    threads: int

    def sample(self, usable: Mask, random: np.random.Generator) -> Mask:
        """At most `max_rows` of the usable rows."""
        chosen = usable.copy()
        chosen[random.permutation(np.flatnonzero(usable))[self.max_rows :]] = False
        return chosen

    def fit(
        self, X: Floats, y: Integers, n_classes: int, random: np.random.Generator
    ) -> tuple[Forest, Floats]:
        """The forest, and each column's total gain."""
        lightgbm = import_lightgbm()
        settings = {
            "objective": "multiclass",
            "num_class": n_classes,
            "learning_rate": self.learning_rate,
            "num_leaves": self.n_leaves,
            # Randomised, well-regularised trees: the errors that matter are on new sleepers.
            "extra_trees": True,
            "feature_fraction": min(max(0.12, 10 / X.shape[1]), 1),
            "bagging_fraction": 0.4 if len(X) > 1000 else 1,
            "bagging_freq": 1,
            "min_data_in_leaf": int(np.clip(len(X) // 100, 2, 60)),
            "lambda_l2": min(len(X) / 500, 10),
            "max_bin": 63,
            "bin_construct_sample_cnt": 3000,  # With 30,000, a third of the time goes to this.
            "use_missing": False,
            "feature_pre_filter": False,
            "deterministic": True,
            "force_col_wise": True,
            "num_threads": self.threads,
            "seed": int(random.integers(2**31 - 1)),
            "verbose": -1,
        }
        data = lightgbm.Dataset(np.asarray(X, np.float32), y, params=settings)
        booster = lightgbm.train(settings, data, self.rounds, keep_training_booster=True)
        return from_lightgbm(booster), booster.feature_importance("gain")


def import_lightgbm() -> ModuleType:
    """Its wheels leave the OpenMP library to the system."""
    try:
        import lightgbm
    except OSError as error:
        fix = "Install libgomp, as with `apt install libgomp1`"
        if sys.platform == "darwin" or "libomp" in str(error):
            fix = "Run `brew install libomp`"
        elif sys.platform == "win32":
            fix = "Install the Microsoft Visual C++ Redistributable"
        raise FeaturelabError(
            f"LightGBM cannot load its OpenMP library ({first_line(error)}). {fix}, and try again."
        ) from error
    return lightgbm


def from_lightgbm(booster: Any) -> Forest:
    model = booster.dump_model()
    trees = model["tree_info"]
    n_leaves = max(tree["num_leaves"] for tree in trees)
    features = np.zeros((len(trees), n_leaves - 1), np.int32)
    thresholds = np.zeros(features.shape)
    left_leaves = np.zeros(features.shape, np.uint32 if n_leaves <= 32 else np.uint64)
    values = np.zeros((len(trees), n_leaves), np.float32)

    def store(tree: int, node: dict[str, Any], first_leaf: int) -> int:
        """Return the number of the first leaf after this subtree."""
        if "leaf_value" in node:
            values[tree, first_leaf] = node["leaf_value"]
            return first_leaf + 1
        middle = store(tree, node["left_child"], first_leaf)
        place = tree, node["split_index"]
        features[place], thresholds[place] = node["split_feature"], node["threshold"]
        left_leaves[place] = (1 << middle) - (1 << first_leaf)
        return store(tree, node["right_child"], middle)

    for index, tree in enumerate(trees):
        store(index, tree["tree_structure"], 0)
    # Rounding down keeps the outcome of every comparison with a float32.
    rounded = thresholds.astype(np.float32)
    rounded = np.where(rounded > thresholds, np.nextafter(rounded, -np.inf), rounded)
    return Forest(features, rounded, left_leaves, values, model["num_class"])
