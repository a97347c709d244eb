import numpy as np
import pytest
from scipy import signal

import featurelab
from featurelab.features import Bands, Spectral

PREDICTOR = featurelab.load_model()._predictor
EPOCHS = np.arange(60)


def values_of(samples):
    epochs = samples.reshape(-1, 3000)
    return np.hstack([Spectral().transform(epochs), Bands().transform(epochs)])


def columns_of(family):
    return [column for column in PREDICTOR.columns if f"/{family}/" in column]


@pytest.fixture(scope="module")
def eeg(cohort):
    return featurelab.read_recording(cohort.with_name("sim01.edf")).signal("C4-M1").data


def test_the_gain_changes_nothing(eeg):
    quiet, loud = (PREDICTOR.probabilities(values_of(x), EPOCHS) for x in (eeg, 1000 * eeg))
    np.testing.assert_allclose(quiet, loud, atol=2e-3)
    np.testing.assert_allclose(quiet.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("lacking", "copies", "members"),
    [(None, 6, [0, 1, 2]), ("bands", 6, [1, 3]), ("bands", 1, [1]), ("spectral", 6, [2])],
)
def test_the_families_and_the_length_decide_the_members(eeg, lacking, copies, members):
    assert PREDICTOR.can_do_without(columns_of(lacking))
    values, blend = np.tile(values_of(eeg), (copies, 1)), PREDICTOR.classifier
    epochs = np.arange(len(values))
    each = [blend.members[m].probabilities(values[:, blend.columns[m]], epochs) for m in members]
    expected = np.prod(each, axis=0) ** (len(members) ** (blend.sharpening - 1))
    expected /= expected.sum(axis=1, keepdims=True)
    values[:, np.isin(PREDICTOR.columns, columns_of(lacking))] = np.nan
    np.testing.assert_allclose(PREDICTOR.probabilities(values, epochs), expected, atol=1e-4)


def test_part_of_a_family_is_not_enough():
    assert not PREDICTOR.can_do_without(PREDICTOR.columns)
    assert not PREDICTOR.can_do_without([*columns_of("bands"), columns_of("spectral")[0]])


def test_what_is_not_eeg_is_unusual():
    noise = np.random.default_rng(0).normal(size=180_000)
    time = np.arange(len(noise)) / 100
    others = {
        "white noise": noise,
        "muscle": signal.sosfilt(signal.butter(2, 10, "high", fs=100, output="sos"), noise),
        "heart": np.exp(-(((time % 0.9 - 0.4) / 0.02) ** 2)) + 0.01 * noise,
        "breathing": np.sin(2 * np.pi * 0.25 * time) + 0.002 * noise,
    }
    counts = {name: len(PREDICTOR.unusual_values(values_of(20 * x))) for name, x in others.items()}
    assert min(counts.values()) >= 3, counts


@pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
def test_it_agrees_with_the_scorers_of_another_lab(real_data):
    night = real_data / "nights" / "ucddb018.edf"
    hypnogram = night.with_name("ucddb018_stage.txt")
    row = featurelab.stage(night, hypnogram=hypnogram, coding="ucddb").summary["ucddb018"]
    assert row["kappa"] > 0.82
    assert "unlike" not in row["warnings"]
