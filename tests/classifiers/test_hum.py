import numpy as np
import pandas as pd
import pytest

import featurelab
from featurelab.classifiers import ContextBoost, learn_description
from featurelab.datasets.simulator import RATE, Sleeper, simulate_signals, simulate_stages
from featurelab.features import Spectral, Waveform

EPOCHS = 240


def features(samples, channel="EEG"):
    epochs = samples.reshape(-1, 30 * RATE)
    return pd.concat(
        [
            pd.DataFrame(
                family.transform(epochs), columns=family.get_feature_names_out()
            ).add_prefix(f"{channel}/{name}/")
            for name, family in (
                ("spectral", Spectral().fit(epochs)),
                ("waveform", Waveform().fit(epochs)),
            )
        ],
        axis=1,
    )


def humming(samples, microvolts):
    return samples + microvolts * np.sin(2 * np.pi * 49.9 * np.arange(len(samples)) / RATE)


@pytest.fixture(scope="module")
def nights():
    rng = np.random.default_rng(0)
    stages = [simulate_stages(EPOCHS, rng) for _ in range(4)]
    return [(simulate_signals(own, Sleeper.draw(rng), rng)[0], own) for own in stages]


@pytest.fixture(scope="module")
def training(nights):
    return pd.concat(features(samples) for samples, _ in nights[1:])


@pytest.mark.parametrize("microvolts", [15, 60])
def test_a_night_with_hum_is_staged_much_as_without(nights, training, microvolts):
    stages = np.concatenate([stages for _, stages in nights[1:]])
    model = ContextBoost(n_estimators=40)
    model.fit(training, stages, recordings=np.arange(len(stages)) // EPOCHS)
    samples = nights[0][0]
    clean, spoilt = (model.predict(features(x)) for x in (samples, humming(samples, microvolts)))
    assert np.mean(clean == spoilt) > 0.96


def test_only_the_epochs_and_the_channel_with_hum_are_repaired(nights):
    def table(first, second):
        return features(first).join(features(second, "other"))

    training = pd.concat(table(x, x) for x, _ in nights[1:])
    description = learn_description(training.to_numpy(), list(training), portable=False)
    samples, half = nights[0][0], EPOCHS // 2
    partly = np.where(np.arange(len(samples)) < half * 30 * RATE, humming(samples, 15), samples)
    clean, repaired = (description(table(x, samples).to_numpy()) for x in (samples, partly))
    other = np.char.startswith(description.names, "other/")
    d1 = description.names.index("EEG/spectral/wavelet_energy_d1")
    np.testing.assert_array_equal(repaired[half:], clean[half:])
    np.testing.assert_array_equal(repaired[:, other], clean[:, other])
    assert np.median(np.abs(repaired[:half, d1] - clean[:half, d1])) < 0.3


def test_a_channel_that_mostly_has_hum_keeps_its_values(nights):
    table = pd.concat(features(humming(x, 15 * (n > 0))) for n, (x, _) in enumerate(nights))
    description = learn_description(table.to_numpy(), list(table), portable=False)
    name = "EEG/spectral/wavelet_energy_d1"
    found = description(table.to_numpy())[:, description.names.index(name)]
    np.testing.assert_allclose(found, np.log(table[name]), rtol=1e-5)


@pytest.mark.filterwarnings("ignore:.*minutes of signal|.*unlike the nights|.*unsure")
def test_a_saved_model_keeps_its_repairs(tables, tmp_path):
    trained = featurelab.train(
        tables, tmp_path / "lab.model", overrides={"classify.n_estimators": 10}, n_jobs=1
    )
    loaded = featurelab.load_model(tmp_path / "lab.model")
    table = featurelab.read_features(tables)
    table.loc[:, table.columns.str.endswith("energy_d1")] *= 100
    before, after = (
        featurelab.stage(table, model=m, n_jobs=1).to_frame() for m in (trained, loaded)
    )
    pd.testing.assert_frame_equal(before, after)
