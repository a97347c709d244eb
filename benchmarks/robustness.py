"""A model on another lab's nights: whole, altered, cut short and made untypical.

python -m benchmarks.robustness [MODEL]
"""

import sys
import warnings

import numpy as np
from scipy import signal
from sklearn.metrics import f1_score

import featurelab
from benchmarks.held_out import scores
from benchmarks.measuring import data_folder
from featurelab.io.discovery.manifest import read_manifest
from featurelab.stages import REM, W, class_names, to_classes

RATE = 128
SAMPLES = 30 * RATE
MODEL = featurelab.load_model(*sys.argv[1:])
STAGES = class_names(5)


def staged(samples, rate=RATE, **lights):
    """Each epoch's probabilities."""
    result = featurelab.stage(samples.ravel(), model=MODEL, sampling_frequency=rate, **lights)
    return result.to_frame()[list(STAGES)].fillna(0).to_numpy()


def patients(folder):
    for entry in read_manifest(data_folder() / folder / "manifest.csv"):
        recording = featurelab.read_recording(entry.recording)
        codes = featurelab.read_hypnogram(entry.hypnogram, coding="ucddb").codes(recording)
        yield entry.subject, recording.signal().data, to_classes(codes, 5)


def altered(x):
    hum = 3 * x.std() * np.sin(2 * np.pi * np.outer([50, 60], np.arange(len(x)) / RATE))
    noise = np.random.default_rng(0).normal(size=len(x))
    drift = signal.sosfilt(signal.butter(2, 0.01, fs=RATE, output="sos"), noise)
    hz = np.maximum(np.fft.rfftfreq(len(x), 1 / RATE), 0.5)
    return {
        "as recorded": (x, RATE),
        "times 0.01": (x / 100, RATE),
        "times 100": (x * 100, RATE),
        "with an offset": (x + 50 * x.std(), RATE),
        "at 200 Hz": (signal.resample_poly(x, 25, 16), 200),
        "at 256 Hz": (signal.resample_poly(x, 2, 1), 256),
        "50 Hz hum": (x + hum[0], RATE),
        "60 Hz hum": (x + hum[1], RATE),
        "slow drift": (x + 20 * x.std() * drift / drift.std(), RATE),
        "low-pass at 30 Hz": (
            signal.sosfiltfilt(signal.butter(4, 30, fs=RATE, output="sos"), x),
            RATE,
        ),
        "power times f^0.5": (np.fft.irfft(np.fft.rfft(x) * hz**0.25), RATE),
        "power times f^-0.5": (np.fft.irfft(np.fft.rfft(x) * hz**-0.25), RATE),
    }


def untypical(y):
    """For each case: recordings as lists of epochs, and which of their epochs are compared."""
    every, wake = np.arange(len(y)), np.flatnonzero(y == W)
    extra = wake[np.arange(720) % len(wake)]
    cases = {
        f"{n // 2}-minute crops": [(part, slice(None)) for part in np.split(every, every[n::n])]
        for n in (60, 180)
    }
    return cases | {
        "no wake": [(every[y != W], slice(None))],
        "no REM": [(every[y != to_classes(np.int8(REM), 5)], slice(None))],
        "12 hours of wake added": [(np.r_[extra, every, extra], slice(720, -720))],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", featurelab.FeaturelabWarning)
    for subject, x, y in patients("nights"):
        print(subject)
        results = {name: (np.arange(len(y)), staged(*case)) for name, case in altered(x).items()}
        whole = results["as recorded"][1].argmax(axis=1)
        for name, parts in untypical(y).items():
            rows = np.concatenate([epochs[kept] for epochs, kept in parts])
            each = [staged(x.reshape(-1, SAMPLES)[epochs])[kept] for epochs, kept in parts]
            results[name] = rows, np.concatenate(each)
        ((day, in_bed),) = untypical(y)["12 hours of wake added"]
        lights = {"lights_off": 30 * in_bed.start, "lights_on": 30 * (in_bed.start + len(y))}
        chances = staged(x.reshape(-1, SAMPLES)[day], **lights)
        results["the same, with the lights"] = day[in_bed], chances[in_bed]
        for name, (rows, chances) in results.items():
            same = np.mean(whole[rows] == chances.argmax(axis=1))
            print(f"  {name:25} {scores(y[rows], chances)}  unchanged {same:.3f}")
        f1 = zip(STAGES, f1_score(y, whole, labels=range(5), average=None), strict=True)
        print("  F1 as recorded:", ", ".join(f"{name} {value:.2f}" for name, value in f1))
    y, chances = map(
        np.concatenate, zip(*((y, staged(x)) for _, x, y in patients("excerpts")), strict=True)
    )
    print("excerpts of wake and deep sleep:", scores(y, chances))
