"""A sample of rows that is balanced over classes, and within each class over subjects."""

import numpy as np

from featurelab._arrays import Array, Integers


def balanced_sample(
    y: Array, groups: Array | None, size: int | None, random: np.random.RandomState
) -> Integers:
    """At most `size` row indices in order. What a small class or subject lacks, others give."""
    if size is None or len(y) <= size:
        return np.arange(len(y))
    groups = np.zeros(len(y)) if groups is None else groups
    chosen = []
    for of_class, quota in _shares(np.arange(len(y)), y, size, random):
        for rows, count in _shares(of_class, groups[of_class], quota, random):
            chosen.append(random.choice(rows, count, replace=False))
    return np.sort(np.concatenate(chosen))


def _shares(
    rows: Integers, labels: Array, size: int, random: np.random.RandomState
) -> list[tuple[Integers, int]]:
    """The rows of each label, and how many of `size` it gives."""
    _, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    parts = np.split(rows[np.argsort(codes, kind="stable")], counts.cumsum()[:-1])
    shares = []
    smallest_first = np.lexsort((random.random_sample(len(counts)), np.minimum(counts, size)))
    for done, index in enumerate(smallest_first):
        count = min(int(counts[index]), size // (len(counts) - done))
        shares.append((parts[index], count))
        size -= count
    return shares
