import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import PCA

from featurelab.classifiers import LinearContext
from featurelab.classifiers._components import principal_components
from featurelab.classifiers._histograms import learn_root_histograms
from featurelab.features import MILBP, LocalPatterns, LTetrolet, Waveform


def cohort(n_nights=6, n_epochs=80, offset=0.0, noise=1.0, width=5):
    """Two stages in bouts of 20 epochs. Each night has an offset of its own."""
    rng = np.random.default_rng(0)
    nights, numbers = np.divmod(np.arange(n_nights * n_epochs), n_epochs)
    y = numbers // 20 % 2
    levels = y + offset * rng.normal(size=n_nights)[nights]
    return levels[:, None] + noise * rng.normal(size=(len(y), width)), y, nights


def on_strangers(model, X, y, nights):
    train = nights < nights.max() / 2
    model.fit(X[train], y[train], recordings=nights[train])
    return model.score(X[~train], y[~train], recordings=nights[~train])


@given(st.integers(1, 400), st.integers(0, 99))
def test_streamed_components_are_scikit_learns_however_the_rows_are_cut(size, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(300, 60)) * 0.85 ** np.arange(60) @ rng.normal(size=(60, 60))
    X -= X.mean(axis=0)
    directions, deviations = principal_components(np.split(X, range(size, 300, size)), 4)
    exact = PCA(4, svd_solver="full").fit(X)
    np.testing.assert_allclose(np.abs(directions @ exact.components_.T), np.eye(4), atol=1e-3)
    np.testing.assert_allclose(deviations, exact.transform(X).std(axis=0), rtol=1e-4)


@pytest.mark.parametrize(
    ("family", "n_histograms", "n_others"),
    [
        (LTetrolet(levels=2), 16, 0),
        (MILBP(radii=[1], orders=["RGB"]), 6, 0),
        (LocalPatterns(), 4, 0),
        (Waveform(), 0, 14),
    ],
)
def test_each_familys_histograms_are_found(family, n_histograms, n_others):
    X = family.transform(np.random.default_rng(0).normal(size=(9, 600)))
    names = [f"EEG/family/{name}" for name in family.get_feature_names_out()]
    found = learn_root_histograms(X, names, LinearContext().leave_out)
    assert (len(found.histograms), len(found.others)) == (n_histograms, n_others)


def test_counts_become_roots_of_shares_and_other_numbered_columns_do_not():
    counts = np.array([[9, 16, 0, 0, 0, 0, 0, 0], [16, 9, 0, 0, 0, 0, 0, 0]])
    X = np.hstack([counts, counts * [[1], [3]]]).astype(float)
    names = [f"{stem}_{number}" for stem in ("bin", "power") for number in range(8)]
    found = learn_root_histograms(X, names, [])
    assert found.histograms.tolist() == [[0, 8]]
    np.testing.assert_allclose(found(X)[:, :2], [[-0.1, 0.1], [0.1, -0.1]], atol=1e-6)


def test_context_helps_and_never_crosses_a_gap_or_a_recording():
    X, y, nights = cohort(noise=2)
    model = LinearContext()
    assert on_strangers(model, X, y, nights) > 0.1 + on_strangers(
        LinearContext(half_life=0), X, y, nights
    )
    alone, part = model.predict_proba(X[:10]), np.arange(20) // 10
    for told in ({"recordings": part}, {"epochs": np.arange(20) + part}):
        np.testing.assert_allclose(model.predict_proba(X[:20], **told)[:10], alone, atol=1e-6)


def test_a_long_recording_loses_its_mean_and_a_short_one_does_not():
    model = LinearContext(long_recording=60)
    data = cohort(offset=1, noise=0.3)
    assert on_strangers(model, *data) > 0.97 > 0.85 > on_strangers(LinearContext(), *data)
    X, y, nights = cohort(noise=0.3)
    model.fit(X, y, recordings=nights)
    assert model.centered_
    assert model.predict(X[:20]).tolist() + model.predict(X[20:40]).tolist() == y[:40].tolist()


def test_a_label_of_the_whole_recording_is_not_erased():
    X, y, nights = cohort(noise=0.3)
    model = LinearContext(long_recording=10)
    assert on_strangers(model, X + (nights % 2 - y)[:, None], nights % 2, nights) > 0.97
    assert not model.centered_


def test_unscored_epochs_and_gaps_teach_nothing():
    X, y, nights = cohort()
    names, scored = np.where(y, "N2", "W"), np.arange(len(y)) % 7 > 0
    X[~scored], X[1, 2] = np.nan, np.nan
    model, numbers = LinearContext(long_recording=60), np.arange(len(y))
    model.fit(X, np.where(scored, names, None), recordings=nights, scored=scored)
    with_gaps = model.predict_proba(X, recordings=nights)[scored]
    told = {"recordings": nights[scored], "epochs": numbers[scored]}
    without = model.fit(X[scored], names[scored], **told).predict_proba(X[scored], **told)
    np.testing.assert_allclose(with_gaps, without, atol=1e-3)


def test_fitting_recording_by_recording_gives_the_same_model():
    X, y, nights = cohort()
    whole = LinearContext(long_recording=60).fit(pd.DataFrame(X), 3 * y, recordings=nights)
    streamed = LinearContext(long_recording=60)._fit_recordings(
        lambda night: X[nights == night], np.split(3 * y, 6), [np.arange(80)] * 6
    )
    assert streamed.classes_.tolist() == [0, 3]
    np.testing.assert_allclose(streamed.predict_proba(X[:80]), whole.predict_proba(X[:80]))


def test_memory_does_not_grow_with_the_table():
    X, y, _ = cohort(1, 100, width=1000)

    def peak(n_nights):
        tracemalloc.start()
        try:
            LinearContext(n_components=4)._fit_recordings(
                lambda _: X.astype(np.float32), [y] * n_nights, [np.arange(100)] * n_nights
            )
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(50) - peak(10) < 0.1 * 40 * X.size * 4


def test_numbered_classes_are_scored_where_other_rows_have_none():
    classes = np.arange(40) // 10 % 2
    X = np.random.default_rng(0).normal(0, 0.1, (40, 3)) + classes[:, None]
    model, scored = LinearContext().fit(X, classes), np.arange(40) % 7 > 0
    assert model.score(X, np.where(scored, classes, None), scored=scored) == 1
