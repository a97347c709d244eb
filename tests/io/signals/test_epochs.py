import numpy as np
import pytest

from featurelab.io.signals.epochs import read_epochs
from featurelab.io.signals.recording import recording_from_array


def epochs_of(samples, rate, rows, **options):
    return read_epochs(
        recording_from_array(samples, rate, ["x"]).signal("x"), rows, 30, 100, **options
    )


def wave(hz, rate, seconds=150):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


@pytest.mark.parametrize("rate", [100, 125, 128, 200, 256, 499.5, 512])
def test_resampling_keeps_a_wave_in_place(rate):
    epochs = epochs_of(1000 + wave(11.3, rate), rate, slice(1, 4)).with_margin()
    np.testing.assert_allclose(epochs, 1000 + wave(11.3, 100).reshape(5, 3000)[1:4], atol=2e-3)


def test_what_lies_above_the_new_nyquist_frequency_does_not_alias():
    assert np.abs(epochs_of(wave(60, 256), 256, slice(1, 4)).padded).max() < 1e-4


def test_hum_that_was_aliased_when_recorded_can_be_removed():
    epochs = epochs_of(
        wave(10, 100) + 5 * wave(60, 100), 100, slice(1, 4), remove_interference=True
    )
    np.testing.assert_allclose(epochs.padded.ravel(), wave(10, 100)[3000:12000], atol=0.01)


@pytest.mark.parametrize(("hz", "gain"), [(0.002, 0), (0.3, 0.5**0.5), (1, 1)])
def test_drift_is_removed_with_a_corner_at_0_3_hz_and_no_delay(hz, gain):
    epochs = epochs_of(wave(hz, 128), 128, slice(1, 4), remove_interference=True)
    np.testing.assert_allclose(epochs.padded.ravel(), gain * wave(hz, 100)[3000:12000], atol=1e-3)


def test_gaps_flat_stretches_and_clipping_are_flagged():
    samples = np.random.default_rng(0).normal(size=(5, 3840))
    samples[1, 7], samples[2, :2000], samples[3] = np.nan, 3, np.clip(samples[3], -0.5, 0.5)
    epochs = epochs_of(samples.ravel(), 128, slice(0, 5))
    assert epochs.missing.tolist() == [False, True, False, False, False]
    assert epochs.flat.tolist() == [False, False, True, True, False]
    assert np.isfinite(epochs.padded).all()


def test_margins_come_from_the_neighbours_or_repeat_the_edge():
    padded = epochs_of(np.arange(6000.0), 100, slice(0, 2), margin=2).padded
    assert padded[:, :3].tolist() == [[0, 0, 0], [2998, 2999, 3000]]
