"""The genetic search on simulated votes, and the cubic SVM against libsvm on simulated epochs."""

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks.measuring import timed
from featurelab.classifiers import CubicSVM
from featurelab.classifiers._genetic import VoteCost, evolve
from featurelab.datasets.simulator import Sleeper, simulate_signals, simulate_stages
from featurelab.features import LTetrolet


def genetic_search(rng):
    """Members that err independently give the most distinct patterns, which is the slow case."""
    y = rng.integers(5, size=10_000)
    right = rng.random((len(y), 10)) < np.linspace(0.5, 0.8, 10)
    votes = np.where(right, y[:, None], rng.integers(5, size=right.shape))
    settings = {"population_size": 200, "n_generations": 40, "tournament_size": 2, "seed": 0}
    seconds, _ = timed(
        lambda: evolve(VoteCost(votes, y, 1 - np.eye(5)), mutation_probability=0.4, **settings)
    )
    patterns = len(np.unique(votes, axis=0))
    print(f"Genetic search, 10 members, 10,000 epochs, {patterns} patterns: {seconds:.1f} s")


def svm(rng):
    nights = [simulate_stages(1000, rng) for _ in range(11)]
    signals = (simulate_signals(stages, Sleeper.draw(rng), rng)[0] for stages in nights)
    X = np.concatenate([LTetrolet().transform(s.reshape(-1, 3000))[:, :548] for s in signals])
    y = np.concatenate(nights)
    CubicSVM().fit(X[:500], y[:500])
    peer = make_pipeline(StandardScaler(), SVC(kernel="poly", degree=3, coef0=1, gamma="auto"))
    fast, ours = timed(lambda: CubicSVM().fit(X[1000:], y[1000:]))
    slow, _ = timed(lambda: peer.fit(X[1000:], y[1000:]))
    same = np.mean(ours.predict(X[:1000]) == peer.predict(X[:1000]))
    print(
        f"Cubic SVM on {X[1000:].shape}, one core: {fast:.1f} s against {slow:.1f} s for libsvm, "
        f"{slow / fast:.1f} times as fast; {same:.1%} of predictions equal"
    )


if __name__ == "__main__":
    genetic_search(np.random.default_rng(0))
    svm(np.random.default_rng(0))
