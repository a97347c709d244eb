"""Train the bundled model: python scripts/train_default_model.py FOLDER_OF_SLEEP_EDF_TABLES

The tables hold one derivation, Fpz-Cz, and typical nights. Each night is therefore joined by
copies as another montage, another amplifier or an untypical recording might give them. There is no
raw signal to filter, so the copies are made by changing the band powers.
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import featurelab
from featurelab.methods.model import BUNDLED

PREFIX = "Fpz-Cz/spectral/"
# Where the power of each column typically lies, in Hz.
LEVELS = {"a5": 0.8, "d5": 2.3, "d4": 4.5, "d3": 9, "d2": 17, "d1": 33}
BANDS = {"delta": 1.2, "theta": 5.5, "alpha": 10, "beta": 18, "gamma": 36}
CREDIT = (
    "Trained on features of Sleep-EDF Expanded (Kemp et al. 2000; PhysioNet; ODC-By 1.0): Fpz-Cz, "
    "adults, 30 s epochs. Not a medical device."
)


def energy(level: str) -> str:
    return f"{PREFIX}wavelet_energy_{level}"


def entropy(level: str) -> str:
    return f"{PREFIX}wavelet_entropy_{level}"


def band(name: str) -> str:
    return f"{PREFIX}relative_power_{name}"


def amplify(night: pd.DataFrame, hz: list[float], log_gains: list[float], where=1.0) -> None:
    """Band power is its share times the total, so the shares are scaled and the total is kept."""
    columns = {energy(n): f for n, f in LEVELS.items()} | {band(n): f for n, f in BANDS.items()}
    for column, frequency in columns.items():
        night[column] *= np.exp(where * np.interp(np.log(frequency), np.log(hz), log_gains))


def other_amplifier(night: pd.DataFrame, rng: np.random.Generator) -> None:
    hz = [0.8, 2, 5, 10, 18, 35]
    tilt = rng.normal(0, 0.3) * np.log(np.array(hz) / 6)
    amplify(night, hz, list(tilt + rng.normal(0, 0.2, len(hz))))
    drift = rng.normal(0, 0.4)
    night[energy("a5")] *= np.exp(drift)
    night[band("delta")] *= np.exp(drift / 2)
    if rng.random() < 0.5:  # A low-pass near 30 Hz leaves d1 with what leaks in from d2.
        passed = 10 ** rng.uniform(-2, -0.2)
        kept, leak = passed * night[energy("d1")], rng.uniform(0.1, 0.3) * night[energy("d2")]
        leaked = leak * (1 - passed) / (kept + leak * (1 - passed))
        night[entropy("d1")] += leaked * (night[entropy("d2")] + 0.65 - night[entropy("d1")])
        night[energy("d1")] = kept + leak * (1 - passed)
        night[band("gamma")] *= passed
        night[band("gamma")] += rng.uniform(0, 0.03) * night[band("beta")]


def other_derivation(night: pd.DataFrame, rng: np.random.Generator) -> None:
    """Farther back on the head, eye movements fade and the alpha rhythm of wake is stronger."""
    distance = rng.uniform(0.3, 1)
    awake = (night.stage == "W").to_numpy(float)
    eyes_move = night.stage.map({"W": 1, "N1": 0.6, "REM": 1}).fillna(0).to_numpy(float)
    # What an epoch has above quiet REM or N1 in the slow bands is mostly from the eyes.
    quiet = night[night.stage.isin(["N1", "REM"])]
    slow = {
        energy("a5"): 1,
        energy("d5"): 0.9,
        band("delta"): 1,
        energy("d4"): 0.5,
        band("theta"): 0.4,
    }
    for column, share in slow.items() if len(quiet) else ():
        total = night[f"{PREFIX}total_power"] if "relative" in column else 1
        power = night[column] * total
        excess = np.maximum(power / power[quiet.index].quantile(0.25), 1)
        night[column] /= excess ** (distance * share * eyes_move * rng.uniform(0.7, 1, len(night)))
    for level in ("a5", "d5", "d4"):
        even = night[entropy(level)].quantile(0.75)
        lack = np.maximum(even - night[entropy(level)], 0)
        night[entropy(level)] += 0.7 * distance * eyes_move * lack
    alpha = distance * rng.uniform(0, 1.3)
    amplify(night, [4, 5.5, 9, 10, 18, 30], [0, alpha / 4, alpha, alpha, alpha / 3, 0], awake)
    # A mastoid reference picks up less of the forehead's muscle in wake.
    amplify(night, [10, 18, 33], [0, -rng.uniform(0, 0.5), -rng.uniform(0, 1.2)], awake)


def untypical(night: pd.DataFrame, rng: np.random.Generator) -> Iterator[pd.DataFrame]:
    for length in (60, 60, 180):
        start = rng.integers(max(len(night) - length, 1))
        yield night.iloc[start : start + length]
    kind = rng.choice(["no wake", "no REM", "long wake"], p=[0.35, 0.25, 0.4])
    wake = night[night.stage == "W"]
    if kind == "long wake" and len(wake) >= 20:
        before, after = (wake.iloc[np.arange(n) % len(wake)] for n in rng.integers(0, 900, 2))
        longer = pd.concat([before, night, after])
        # The added epochs are context alone, or they would teach that wake is likely.
        added = np.r_[np.ones(len(before)), np.zeros(len(night)), np.ones(len(after))]
        yield longer.assign(stage=longer.stage.mask(added * rng.random(len(added)) > 0.1))
    else:
        yield night[night.stage != ("REM" if kind == "no REM" else "W")]


def variants(night: pd.DataFrame, rng: np.random.Generator) -> Iterator[pd.DataFrame]:
    def elsewhere(chance_of_other_derivation: float) -> pd.DataFrame:
        copy = night.copy()
        if rng.random() < chance_of_other_derivation:
            other_derivation(copy, rng)
        other_amplifier(copy, rng)
        return copy

    yield night
    yield elsewhere(1)
    yield from untypical(elsewhere(0.6), rng)


def augmented(table: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    rng, copies = np.random.default_rng(seed), []
    table = table.astype({column: float for column in table if column.startswith(PREFIX)})
    for name, night in table.groupby("recording"):
        for number, copy in enumerate(variants(night.reset_index(drop=True), rng)):
            epochs = np.arange(len(copy))
            if copy.stage.notna().any():
                copies.append(
                    copy.assign(recording=f"{name}-{number}", epoch=epochs, onset_s=30.0 * epochs)
                )
    return pd.concat(copies, ignore_index=True)


def train(table: pd.DataFrame) -> featurelab.Model:
    settings = {
        "classify.portable": True,
        "classify.max_rows": 400_000,
        "classify.n_estimators": 240,
    }
    with tempfile.TemporaryDirectory() as folder:
        augmented(table).to_parquet(path := Path(folder) / "augmented.parquet")
        model = featurelab.train(path, overrides=settings)
    training = model.info["training"] | {
        "recordings": table.recording.nunique(),
        "counts": {name: int((table.stage == name).sum()) for name in model.info["classes"]},
        "note": CREDIT,
    }
    return replace(model, info=model.info | {"training": training})


def read_tables(folder: Path) -> pd.DataFrame:
    return pd.concat(map(pd.read_parquet, sorted(folder.glob("*.parquet"))), ignore_index=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--out", type=Path, default=BUNDLED["default"])
    arguments = parser.parse_args()
    with featurelab.show_progress():
        train(read_tables(arguments.folder)).save(arguments.out)
