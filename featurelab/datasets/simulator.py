"""Made-up nights, for the demo, tests and benchmarks. Nothing here was fitted to real sleep."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from featurelab._arrays import Floats
from featurelab.io.atomic import write_text
from featurelab.io.csv_files import write_csv
from featurelab.io.edf.writing import write_signals
from featurelab.stages import N1, N2, N3, REM, Codes, W, to_names

RATE = 100
CHANNELS = ("EEG C4-M1", "EEG O2-M1", "EOG E1-M2", "EMG chin")
_SAMPLES = 30 * RATE
_RANGE_UV = 1000
_START = datetime(2020, 1, 1, 23)
_EQUIPMENT = "featurelab_simulator"

# Microvolts, or events per epoch, in the stages W, N1, N2, N3, N4 and REM.
_TRAITS = {
    "slow": (7, 9, 15, 36, 50, 8),
    "theta": (5, 9, 9, 9, 9, 9),
    "alpha": (11, 5, 3, 2.5, 2, 4),
    "beta": (5, 3.2, 2.2, 1.6, 1.4, 3),
    "spindles": (0.02, 0.25, 2.2, 1, 0.5, 0.05),
    "k_complexes": (0.02, 0.1, 0.8, 0.8, 0.5, 0.02),
    "eye_movements": (3, 0.8, 0.05, 0.02, 0.02, 3),
    "muscle": (16, 8, 6, 5, 5, 2.5),
}


@dataclass(frozen=True)
class Sleeper:
    """What stays the same in all nights of one person."""

    gain: float
    alpha_hz: float
    spindle_hz: float
    slope: float
    traits: dict[str, float]

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Sleeper":
        traits = {name: rng.lognormal(0, 0.15) for name in _TRAITS}
        frequencies = rng.uniform(8.8, 11), rng.uniform(12.2, 14.2)
        return cls(rng.lognormal(0, 0.15), *frequencies, rng.uniform(0.7, 0.9), traits)


def simulate_cohort(
    folder: Path, n_subjects: int, n_epochs: int, *, nights: int = 1, seed: int = 0
) -> Path:
    """Write an EDF file and a hypnogram for each night, and return their manifest."""
    rows = []
    for number in range(1, n_subjects + 1):
        rng = np.random.default_rng([seed, number])
        subject, sleeper = f"sim{number:02d}", Sleeper.draw(rng)
        for night in range(1, nights + 1):
            name = subject if nights == 1 else f"{subject}-{night}"
            stages = simulate_stages(n_epochs, rng)
            signals = dict(zip(CHANNELS, simulate_signals(stages, sleeper, rng), strict=True))
            write_signals(folder / f"{name}.edf", signals, RATE, _RANGE_UV, _START, _EQUIPMENT)
            write_text(folder / f"{name}.txt", "".join(f"{s}\n" for s in to_names(stages)))
            rhythm = "fast" if sleeper.alpha_hz > 9.9 else "slow"
            rows.append([f"{name}.edf", f"{name}.txt", subject, rhythm, "yes"])
    manifest = folder / "manifest.csv"
    write_csv(manifest, ["recording", "hypnogram", "subject", "alpha", "simulated"], rows)
    return manifest


def simulate_stages(n_epochs: int, rng: np.random.Generator) -> Codes:
    """Cycles in which deep sleep gives way to REM. A short night has two, and shorter ones."""
    n_cycles = max(round(n_epochs / 180), 2)
    bouts = [(W, 22.0)]
    for late in np.linspace(0, 1, n_cycles):
        bouts += [(N1, 10), (N2, 40), (N3, 55 - 45 * late), (N2, 30), (REM, 20 + 30 * late), (W, 6)]
    bouts.append((W, 14))
    lengths = np.array([length for _, length in bouts]) * rng.lognormal(0, 0.25, len(bouts))
    ends = np.rint(lengths.cumsum() * n_epochs / lengths.sum()).astype(int)
    stages = np.repeat([stage for stage, _ in bouts], np.diff(ends, prepend=0)).astype(np.int8)
    for arousal in np.flatnonzero((rng.random(n_epochs) < 0.015) & (stages != W)):
        stages[arousal : arousal + 2] = [W, N1][: n_epochs - arousal]
    return stages


def simulate_signals(stages: Codes, sleeper: Sleeper, rng: np.random.Generator) -> Floats:
    """Microvolts (4, n_samples)."""
    n = len(stages) * _SAMPLES
    frequencies = np.fft.rfftfreq(n, 1 / RATE)

    def level(trait: str) -> Floats:
        """Each epoch strays from its stage, and towards its neighbours: stages overlap."""
        logs = np.log(np.array(_TRAITS[trait])[stages] * sleeper.traits[trait])
        padded = np.pad(logs, 1, "edge")
        mixed = logs + rng.uniform(0, 0.3, len(logs)) * (padded[:-2] + padded[2:] - 2 * logs)
        return np.exp(mixed + rng.normal(0, 0.3, len(logs)))

    def noise(shape: Floats) -> Floats:
        phases = rng.standard_normal((len(shape), 2)).view(complex).ravel()
        samples = np.fft.irfft(phases * shape, n)
        return samples / samples.std()

    def rhythm(trait: str, centre: float, width: float) -> Floats:
        envelope = np.interp(np.arange(n), (np.arange(len(stages)) + 0.5) * _SAMPLES, level(trait))
        return envelope * noise(np.exp(-0.5 * ((frequencies - centre) / width) ** 2))

    def events(per_epoch: Floats, wave: Floats, *, either_sign: bool = False) -> Floats:
        track = np.zeros(n + len(wave))
        for epoch in np.repeat(np.arange(len(stages)), rng.poisson(per_epoch)):
            start = epoch * _SAMPLES + rng.integers(_SAMPLES)
            size = rng.lognormal(0, 0.3) * (rng.choice([-1, 1]) if either_sign else 1)
            track[start : start + len(wave)] += size * wave
        return track[:n]

    second = np.arange(RATE) / RATE
    spindle = 25 * np.hanning(RATE) * np.sin(2 * np.pi * sleeper.spindle_hz * second)
    k_complex = -110 * np.hanning(RATE) * np.sin(2 * np.pi * second)
    eyes = events(level("eye_movements"), 90 * np.hanning(70), either_sign=True)
    jolt = np.hanning(4 * RATE) * (150 + 60 * rng.standard_normal(4 * RATE))
    movement = events(np.where(stages == W, 0.2, 0.015), jolt, either_sign=True)
    muscle, alpha = rhythm("muscle", 38, 12), rhythm("alpha", sleeper.alpha_hz, 0.7)
    slow = rhythm("slow", 1.1, 0.6) + events(level("k_complexes"), k_complex)
    shared = rhythm("theta", 5.5, 1.5) + rhythm("beta", 20, 5) + 0.15 * muscle + movement
    spindles = events(level("spindles"), spindle)
    sources = [
        shared + slow + 0.7 * alpha + spindles + 0.1 * eyes,
        shared + 0.6 * slow + 1.4 * alpha + 0.4 * spindles,
        0.4 * shared + 0.5 * slow + eyes,
        muscle + movement,
    ]
    background = (frequencies > 0.3) / (1 + frequencies) ** sleeper.slope
    return sleeper.gain * np.array([source + 8 * noise(background) for source in sources])
