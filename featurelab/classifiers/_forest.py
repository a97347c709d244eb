"""Boosted trees, trained by LightGBM and kept as plain arrays.

Predicting from the arrays needs only NumPy. That spares `stage` the import of LightGBM, which
takes longer than scoring a night, and no native parser ever sees a stranger's model file.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from featurelab._arrays import Array, Floats, Integers
from featurelab._threads import blocks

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


def fit_forest(
    X: Floats, y: Integers, n_classes: int, rounds: int, parameters: Mapping[str, Any]
) -> tuple[Forest, Floats]:
    """The forest, and each column's total gain."""
    import lightgbm

    settings = {
        "objective": "multiclass",
        "num_class": n_classes,
        "use_missing": False,
        "feature_pre_filter": False,
        "deterministic": True,
        "force_col_wise": True,
        "verbose": -1,
        **parameters,
    }
    data = lightgbm.Dataset(np.asarray(X, np.float32), y, params=settings)
    booster = lightgbm.train(settings, data, rounds)
    return from_lightgbm(booster), booster.feature_importance("gain")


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
