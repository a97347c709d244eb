"""ReliefF, the INCA sweep and the SVM against their peers, on real L-tetrolet features.

Both sides always have two cores.
"""

import sys

import numpy as np
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks.measuring import process, real_epochs, timed
from featurelab.features import LTetrolet
from featurelab.selection import TSRFINCA, ReliefF
from featurelab.selection._sweep import svm_losses

CORES = 2
PAPER_ROWS = 3054


def features(*sets, **options):
    epochs, y, subjects = real_epochs(*sets, **options)
    return LTetrolet(n_jobs=CORES).transform(epochs).astype(np.float32), y, subjects


def against_skrebate(X, y):
    import skrebate

    # skrebate weighs misses as Kononenko does only when the classes are balanced.
    rows = np.concatenate([np.flatnonzero(y == label)[:20] for label in np.unique(y)])
    X, y = X[rows][:, np.ptp(X[rows], axis=0) > 0].astype(float), y[rows]
    peer = skrebate.ReliefF(n_neighbors=10, categorical_features=[], n_jobs=CORES)
    compare("skrebate", peer, X, y, repeats=1)


def against_fast_select(X, y):
    import fast_select

    peer = fast_select.ReliefF(n_neighbors=10, discrete_limit=0, backend="cpu", n_jobs=CORES)
    peer.fit(X[::20], y[::20])
    compare("fast-select", peer, X, y, repeats=2)


def compare(name, peer, X, y, repeats):
    fast, ours = timed(lambda: ReliefF(n_jobs=CORES).fit(X, y), 3)
    slow, _ = timed(lambda: peer.fit(X, y), repeats)
    gap = np.abs(ours.feature_importances_ - peer.feature_importances_).max()
    print(
        f"ReliefF on {X.shape}: {fast:.2f} s against {slow:.1f} s for {name}, {slow / fast:.1f} "
        f"times as fast; weights differ by at most {gap:.1e}"
    )


def sweep(X, y):
    order = TSRFINCA(100, 100, n_jobs=CORES).fit(X, y).order_[:1000]
    ranked = StandardScaler().fit_transform(X[:, order].astype(float))
    splits, sizes = list(StratifiedKFold(10).split(X, y)), np.arange(100, 1001)
    fast, losses = timed(lambda: svm_losses(ranked, y, splits, sizes, CORES))

    def plain_loss(k):
        svm = SVC(kernel="poly", degree=3, coef0=1, gamma=1 / k)
        return np.mean(cross_val_predict(svm, ranked[:, :k], y, cv=splits, n_jobs=CORES) != y)

    plain_loss(100)
    sample = sizes[::50]
    seconds, expected = timed(lambda: [plain_loss(k) for k in sample])
    slow = seconds / len(sample) * len(sizes)
    print(
        f"Sweep of {len(sizes)} sizes on {len(y)} rows: {fast:.1f} s against {slow:.0f} s "
        f"(estimated from {len(sample)} sizes), {slow / fast:.0f} times as fast; losses differ by "
        f"at most {np.abs(losses[::50] - expected).max():.4f}"
    )


def at_the_papers_size():
    """The real epochs fall short of it, so the nights are cut a second time, 15 s later."""
    parts = [features("nights", "excerpts"), features("nights", offset_s=15)]
    X, y, subjects = (np.concatenate(arrays)[:PAPER_ROWS] for arrays in zip(*parts, strict=True))
    del parts
    TSRFINCA(max_rows=None, n_jobs=CORES).fit(X, y, subjects)


if __name__ == "__main__":
    if sys.argv[1:] == ["paper"]:
        at_the_papers_size()
    else:
        nights, every_epoch = features("nights")[:2], features("nights", "excerpts")[:2]
        against_skrebate(*nights)
        against_fast_select(*every_epoch)
        sweep(*nights)
        used = process([sys.executable, "-m", "benchmarks.selection", "paper"])
        print(f"TSRFINCA on {PAPER_ROWS} x 10,960: {used['s']:.0f} s, {used['MiB']:.0f} MiB")
