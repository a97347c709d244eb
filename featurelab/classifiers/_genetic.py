"""The genetic search for the weights of a hard vote."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from random import Random
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from featurelab._arrays import Array, Floats, Integers
from featurelab.errors import FeaturelabError, unknown_choice

_RESOLUTION = 1000  # Genes are whole numbers, so that tied votes are tied exactly.


class _Individual(NamedTuple):
    genes: list[int]
    cost: float


def cost_matrix(cost: str | ArrayLike, classes: Sequence[Any] | None, seen: Array) -> Floats:
    """The rows and columns of the classes seen in training."""
    labels = list(seen if classes is None else classes)
    if unlisted := [label for label in np.asarray(seen).tolist() if label not in labels]:
        raise FeaturelabError(f"classes lacks {unlisted}. List every label.")
    steps = np.abs(np.subtract.outer(np.arange(len(labels)), np.arange(len(labels))))
    named = {"zero-one": np.minimum(steps, 1), "ordinal": steps}
    if isinstance(cost, str) and cost not in named:
        raise unknown_choice("cost", cost, [*named, "or a matrix"])
    try:
        matrix = np.array(named[cost] if isinstance(cost, str) else cost, float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != steps.shape or not np.isfinite(matrix).all():
        raise FeaturelabError(
            f"the cost matrix must be {len(labels)} x {len(labels)} finite numbers, a row for each "
            f"true class and a column for each predicted one; got shape {matrix.shape}. "
            "Correct it, or use 'zero-one' or 'ordinal'."
        )
    kept = [labels.index(label) for label in seen]
    return matrix[np.ix_(kept, kept)]


class VoteCost:
    """The total cost of a weighted vote. Rows with the same votes are counted together."""

    def __init__(self, votes: Integers, y: Integers, cost: Floats) -> None:
        """votes is (n_rows, n_members) and y (n_rows,), both indices into cost[true, predicted]."""
        patterns, pattern_of_row = np.unique(votes, axis=0, return_inverse=True)
        self.n_members = votes.shape[1]
        self._ballots = np.eye(len(cost))[patterns.T].reshape(self.n_members, -1)
        self._cost_of_outcome = np.zeros((len(patterns), len(cost)))
        np.add.at(self._cost_of_outcome, pattern_of_row.ravel(), cost[y])

    def __call__(self, weights: Iterable[float]) -> float:
        tallies = np.fromiter(weights, float) @ self._ballots
        winners = tallies.reshape(self._cost_of_outcome.shape).argmax(axis=1)
        return float(self._cost_of_outcome[np.arange(len(winners)), winners].sum())


def evolve(
    cost: VoteCost,
    *,
    population_size: int,
    n_generations: int,
    tournament_size: int,
    mutation_probability: float,
    seed: int,
) -> tuple[Integers, Floats]:
    """The best weights, and the best cost at the start and after each generation.

    The equal vote and each single member are in the first generation, and the best individual
    always survives, so the result is never worse than any of them.
    """
    n, random = cost.n_members, Random(seed)

    def scored(genes: list[int]) -> _Individual:
        return _Individual(genes, cost(genes) if any(genes) else np.inf)

    def best(individuals: Iterable[_Individual]) -> _Individual:
        return min(individuals, key=attrgetter("cost"))

    founders = [[_RESOLUTION // 2] * n, *(_RESOLUTION * np.eye(n, dtype=int)).tolist()]
    while len(founders) < population_size:
        founders.append([random.randint(0, _RESOLUTION) for _ in range(n)])
    population = [scored(genes) for genes in founders]
    elites = [best(population)]
    for _ in range(n_generations):
        children = [
            best(random.choice(population) for _ in range(tournament_size)).genes.copy()
            for _ in range(population_size - 1)
        ]
        for first, second in zip(children[::2], children[1::2], strict=False):
            _cross(first, second, random)
        for child in children:
            if random.random() < mutation_probability:
                _mutate(child, random)
        population = [elites[-1], *map(scored, children)]
        elites.append(best(population))
    return np.array(elites[-1].genes), np.array([elite.cost for elite in elites])


def _cross(first: list[int], second: list[int], random: Random) -> None:
    """Uniform crossover: each gene changes places with an even chance."""
    for place in range(len(first)):
        if random.random() < 0.5:
            first[place], second[place] = second[place], first[place]


def _mutate(genes: list[int], random: Random) -> None:
    """Uniform mutation: on average one gene is drawn anew."""
    for place in range(len(genes)):
        if random.random() < 1 / len(genes):
            genes[place] = random.randint(0, _RESOLUTION)
