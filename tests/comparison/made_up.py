"""Small features tables, and estimators that keep what they are given."""

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.feature_selection import SelectorMixin

import featurelab

STAGES = np.array(["W", "N1", "N2", "N3", "REM"])
FITS = []


def table(n_subjects=4, n_nights=2, n_epochs=50, seed=0):
    """`tag` tells the rows apart, and `signal` tells the stage but for some noise."""
    random, count = np.random.default_rng(seed), n_subjects * n_nights * n_epochs
    night, epoch = np.divmod(np.arange(count), n_epochs)
    stages = random.choice(5, count, p=[0.2, 0.1, 0.4, 0.15, 0.15])
    columns = {
        "subject": [f"s{n // n_nights}" for n in night],
        "recording": [f"night{n}" for n in night],
        "epoch": epoch,
        "onset_s": 30.0 * epoch,
        "stage": STAGES[stages],
        "tag": random.permutation(count).astype(float),
        "signal": stages + random.normal(0, 0.5, count),
        "noise": random.normal(0, 1000, count),
    }
    return pd.DataFrame(columns)


def evaluate(inputs, out=None, *, classifier="lda", settings=(), **options):
    FITS.clear()
    name = f"{__name__}.{classifier}" if classifier[0].isupper() else classifier
    overrides = [f"classify.name={name}", *settings]
    return featurelab.evaluate(inputs, out, overrides=overrides, **{"n_jobs": 1} | options)


def only(result):
    (scores,) = result.metrics["methods"].values()
    return scores


def rows_of(frame, tags):
    """The rows with those tags, which a selector sees scaled to [0, 1]."""
    return frame.set_index("tag").loc[np.rint(tags)]


class Spy(LinearDiscriminantAnalysis):
    def fit(self, X, y, groups=None):
        FITS.append({"X": np.array(X), "y": np.array(y), "groups": groups})
        return super().fit(X, y)


class NightSpy(DummyClassifier):
    def fit(self, X, y, groups=None, recordings=None, epochs=None, scored=None, feature_names=None):
        given = {"groups": groups, "recordings": recordings, "epochs": epochs, "scored": scored}
        FITS.append({"X": X, "y": y, "names": feature_names, **given})
        return super().fit(X[scored], y[scored])

    def predict_proba(self, X, epochs=None):
        return super().predict_proba(X)


class SelectorSpy(SelectorMixin, BaseEstimator):
    def __init__(self, keep=2, random_state=None):
        self.keep, self.random_state = keep, random_state

    def fit(self, X, y, groups=None):
        FITS.append({"X": X.copy(), "y": y, "groups": groups, "seed": self.random_state})
        self.n_features_in_ = X.shape[1]
        return self

    def _get_support_mask(self):
        return np.arange(self.n_features_in_) < self.keep


SELECTOR_SPY = f"select.name={__name__}.SelectorSpy"
