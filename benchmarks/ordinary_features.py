"""`spectral`, `waveform` and `bands` against peers, on real epochs and one core.

Our side always computes the whole family, and a peer only the values that it shares with it.
"""

import warnings

import antropy
import numpy as np
import pywt
import yasa
from mne_features.feature_extraction import extract_features
from scipy import signal, stats
from threadpoolctl import threadpool_limits

from benchmarks.measuring import real_epochs, taking_turns
from featurelab.features import Bands, Spectral, Waveform

RATE, EPOCHS, ROUNDS = 100.0, 600, 5
BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)}


def mne_features(epochs, functions, **parameters):
    return extract_features(epochs[:, None], RATE, functions, parameters, n_jobs=1).T


def waveform_by_antropy(epochs):
    """On all epochs at once, wherever a function can take them."""
    mobility, complexity = antropy.hjorth_params(epochs, axis=1)
    hz, density = signal.welch(
        epochs - epochs.mean(axis=1)[:, None], RATE, nperseg=400, detrend=False
    )
    return {
        "std": epochs.std(axis=1),
        "interquartile_range": stats.iqr(epochs, axis=1),
        "skewness": stats.skew(epochs, axis=1),
        "kurtosis": stats.kurtosis(epochs, axis=1),
        "zero_crossings": antropy.num_zerocross(epochs - epochs.mean(axis=1)[:, None], axis=1),
        "hjorth_mobility": mobility,
        "hjorth_complexity": complexity,
        "higuchi_dimension": [antropy.higuchi_fd(epoch) for epoch in epochs],
        "petrosian_dimension": antropy.petrosian_fd(epochs, axis=1),
        "permutation_entropy": [antropy.perm_entropy(epoch, normalize=True) for epoch in epochs],
        "slow_wave_power": density[:, (hz >= 0.5) & (hz <= 2)].sum(axis=1) * hz[1],
        "spindle_power": density[:, (hz >= 11) & (hz <= 16)].sum(axis=1) * hz[1],
    }


def waveform_by_mne_features(epochs):
    """Its Higuchi dimension is defined a little differently, so that is left out."""
    functions = ["std", "quantile", "skewness", "kurtosis"]
    std, low, high, skewness, kurtosis = mne_features(epochs, functions, quantile__q=[0.25, 0.75])
    return {
        "std": std * np.sqrt(1 - 1 / epochs.shape[1]),
        "interquartile_range": high - low,
        "skewness": skewness,
        "kurtosis": kurtosis - 3,
    }


def spectral_by_scipy(epochs):
    levels = pywt.wavedec(epochs, "db4", level=5)
    hz, _, spectra = signal.stft(epochs, RATE, "hann", 200, 100)
    power = np.mean(np.abs(spectra) ** 2, axis=2)
    total = power.sum(axis=1)
    bands = [(0.5, 4), (4, 8), (8, 13), (13, 30), (30, 45)]
    values = [
        *((level**2).sum(axis=1) for level in levels),
        *(stats.entropy(level**2, axis=1) for level in levels),
        *(power[:, (hz >= low) & (hz <= high)].sum(axis=1) / total for low, high in bands),
        stats.entropy(power, axis=1),
        hz[(power.cumsum(axis=1) >= 0.95 * total[:, None]).argmax(axis=1)],
        total,
    ]
    return dict(zip(Spectral().get_feature_names_out(), values, strict=True))


def spectral_by_mne_features(epochs):
    energies = mne_features(epochs, ["wavelet_coef_energy"])
    return {f"wavelet_energy_d{level}": energies[level - 1] for level in range(1, 6)}


def bands_by_yasa(epochs):
    """YASA takes the epochs as channels. It integrates by Simpson's rule, and we by trapezoids."""
    bands = [(*edges, name) for name, edges in BANDS.items()]
    table = yasa.bandpower(epochs, RATE, bands=bands, relative=False)[list(BANDS)]
    return {f"relative_power_{name}": table[name] / table.sum(axis=1) for name in BANDS}


def bands_by_scipy(epochs):
    hz, density = signal.welch(epochs, RATE, "hamming", 400, average="median")
    inside = {name: (hz >= low) & (hz <= high) for name, (low, high) in BANDS.items()}
    return {
        f"log_power_{name}": np.log(np.trapezoid(density[:, bins], hz[bins]))
        for name, bins in inside.items()
    }


def compare(transformer, peer, epochs):
    names = list(transformer().get_feature_names_out())
    ours, theirs = transformer().transform(epochs), peer(epochs)
    gap = max(
        np.max(np.abs(ours[:, names.index(name)] - values) / np.maximum(np.abs(values), 1))
        for name, values in theirs.items()
    )
    fast, slow = taking_turns(lambda: transformer().transform(epochs), lambda: peer(epochs), ROUNDS)
    print(
        f"{peer.__name__}: {1e6 * fast / len(epochs):.0f} us an epoch against "
        f"{1e6 * slow / len(epochs):.0f}, {slow / fast:.1f} times as fast; it shares {len(theirs)} "
        f"of {len(names)} values, which differ by at most {gap:.0e}",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    microvolts = 100 * real_epochs("nights")[0][:EPOCHS]
    with threadpool_limits(1):
        compare(Waveform, waveform_by_antropy, microvolts)
        compare(Waveform, waveform_by_mne_features, microvolts)
        compare(Spectral, spectral_by_scipy, microvolts)
        compare(Spectral, spectral_by_mne_features, microvolts)
        compare(Bands, bands_by_scipy, microvolts)
        compare(Bands, bands_by_yasa, microvolts)
