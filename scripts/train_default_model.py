"""Train the bundled model: python -m scripts.train_default_model FOLDER

The folder holds sleep-edf-features/ and sleep-edf-bands/. The model is a blend of three members,
which read both families, `spectral` alone and `bands` alone. Each learns from altered copies of the
nights. A fourth learns from the nights as they are, and joins in for whole nights that lack
`bands`. It takes about ten minutes on one core.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import featurelab
from featurelab._arrays import Floats
from featurelab._threads import blas_threads
from featurelab.classifiers import Blend, ContextBoost, NightModel, learn_description
from featurelab.classifiers._context_network import network_inputs
from featurelab.classifiers._context_training import Piece, Schedule, random_window
from featurelab.classifiers._forest import Boosting
from featurelab.classifiers._night_fitting import LabelledNight, NightFitter
from featurelab.methods.definition import read_method
from featurelab.methods.model_info import ModelInfo
from featurelab.methods.predictor import Predictor
from featurelab.runtime.environment import package_versions
from featurelab.stages import class_names
from scripts.altered_nights import BANDS, N3, Night, recordings

STAGES = class_names(5)
METHOD = read_method("context-boost").with_families(["spectral", "bands"])
METHOD.settings["classify"]["portable"] = True
COLUMNS = METHOD.extraction(30).columns(["Fpz-Cz"])
FAMILY_OF_COLUMN = np.array([column.split("/")[1] for column in COLUMNS])
# Sleep-EDF has less deep sleep, and less wake in bed, than most labs' recordings.
STAGE_WEIGHTS = np.array([1.4, 1, 1, 1.7, 1, 0], np.float32)
CREDIT = (
    "Trained on features of Sleep-EDF Expanded (Kemp et al. 2000; PhysioNet; ODC-By 1.0): Fpz-Cz "
    "and Pz-Oz, adults, 30 s epochs. Not a medical device."
)


@dataclass(frozen=True)
class Member:
    families: tuple[str, ...]
    unaltered: float  # The share of its training recordings that keep their signal.
    second_pass_share: float
    class_weights: tuple[float, ...]


# The trees do best on data like their own, and the networks on another lab's. The spectral member
# alone stages tables that have no bands, so it leans less toward other labs.
ELSEWHERE = (1.35, 1.2, 1, 2.5, 1.2)
MEMBERS = [
    Member(("spectral", "bands"), 0.15, 0.25, ELSEWHERE),
    Member(("spectral",), 0.3, 0.6, (1.05, 1, 1, 1.15, 1)),
    Member(("bands",), 0.15, 0.25, ELSEWHERE),
]
SHARPENING = 0.13
RESERVE_SHARPNESS = 0.8  # Offsets that sharpening, which two members this alike do not need.


def read_tables(folder: Path) -> pd.DataFrame:
    """Both families side by side. The telemetry nights have no bands."""
    spectral, bands = (
        pd.concat(
            map(pd.read_parquet, sorted((folder / name).glob("*.parquet"))), ignore_index=True
        )
        for name in ("sleep-edf-features", "sleep-edf-bands")
    )
    return spectral.merge(bands.filter(regex="^(recording|epoch)$|/bands/"), how="left")


def nights_in(table: pd.DataFrame) -> list[Night]:
    table = table.assign(subject=table.subject.factorize()[0])
    nights = [_night(rows) for _, rows in table.groupby("recording")]
    # A night without Pz-Oz borrows what is usual there for each stage.
    stages = np.concatenate([night.stages for night in nights])
    moves = np.concatenate([night.toward_back for night in nights])
    usual = np.array([np.nanmean(moves[stages == s], axis=0) for s in (*range(5), -1)])
    return [n if _has_bands(n) else replace(n, toward_back=usual[n.stages]) for n in nights]


def _night(rows: pd.DataFrame) -> Night:
    def values(pattern: str) -> Floats:
        found = rows.filter(regex=pattern)
        return found.fillna(found.median()).to_numpy(float)

    def levelled(logs: Floats) -> Floats:
        return logs - np.median(logs[:, 1:3], axis=0).mean()

    front, back = (levelled(values(f"{name}/bands/log_power")) for name in ("Fpz-Cz", "Pz-Oz"))
    spectral = [values("wavelet_energy"), values("spectral/relative") * values("total_power")]
    powers = np.hstack([np.log(np.hstack(spectral).clip(1e-9)), front])
    stages = pd.Categorical(rows.stage, STAGES).codes.astype(int)
    return Night(rows.subject.iloc[0], stages, powers, values("wavelet_entropy"), back - front)


def _has_bands(night: Night) -> bool:
    return not np.isnan(night.powers[:, BANDS]).any()


def weighted_pieces(nights: Sequence[LabelledNight], rng: np.random.Generator) -> Iterator[Piece]:
    ends = np.cumsum([len(night.epochs) for night in nights])
    while True:
        values, _, stages, _ = nights[ends.searchsorted(rng.integers(ends[-1]), "right")]
        rows = random_window(len(stages), rng)
        if len(stages) <= 300:  # A short recording does not end as it began, so do not wrap.
            rows = rng.integers(len(stages) - len(rows) + 1) + np.arange(len(rows))
        stride = len(stages) // 200 + 1
        inputs = network_inputs(values[rows], values[rng.integers(stride) :: stride], len(stages))
        yield Piece(inputs, stages[rows], STAGE_WEIGHTS[stages[rows]], np.zeros(len(rows), bool))


def train_member(
    member: Member, table: pd.DataFrame, effort: float, rng: np.random.Generator
) -> NightModel:
    own = np.isin(FAMILY_OF_COLUMN, member.families)
    columns = np.array(COLUMNS)[own].tolist()
    description = learn_description(table[columns].to_numpy(), columns, portable=True)
    nights = [n for n in nights_in(table) if _has_bands(n) or "bands" not in member.families]
    # Nights with much deep sleep are drawn more often, and so are those of the second recorder.
    odds = np.array([1 + 3 * min(np.mean(night.stages == N3) / 0.15, 1) for night in nights])
    odds *= [1 if _has_bands(night) else 2 for night in nights]
    copies = [
        LabelledNight(
            description(copy.columns()[:, own]),
            np.arange(len(copy.stages)),
            copy.stages,
            np.full(len(copy.stages), copy.subject),
        )
        for index in rng.choice(len(nights), round(1300 * effort), p=odds / odds.sum())
        for copy in recordings(nights[index], member.unaltered, rng)
    ]
    schedule = Schedule(round(3000 * effort), width=48)
    boosting = Boosting(200, 0.08, 24, round(250_000 * effort), threads=1)
    fitter = NightFitter(len(STAGES), 3, schedule, boosting, pieces=weighted_pieces)
    model, _ = fitter.fit(description, copies, rng)
    weights = np.array(member.class_weights, float)
    return replace(model, class_weights=weights, second_pass_share=member.second_pass_share)


def train_reserve(table: pd.DataFrame, effort: float, seed: int) -> NightModel:
    """The altered copies cost accuracy on Sleep-EDF's own recorders, and this wins it back."""
    telemetry = table[table.recording.str.startswith("ST")]
    again = [telemetry.assign(recording=telemetry.recording + f"-{copy}") for copy in (1, 2)]
    table = pd.concat([table, *again])
    stages = pd.Categorical(table.stage, STAGES).codes
    boost = ContextBoost(portable=True, smoothing=0, network_effort=effort, random_state=seed)
    boost.fit(
        table[np.array(COLUMNS)[FAMILY_OF_COLUMN == "spectral"]],
        stages,
        table.subject,
        recordings=table.recording,
        epochs=table.epoch,
        scored=stages >= 0,
    )
    return replace(boost.night_model_, sharpness=RESERVE_SHARPNESS)


def train(table: pd.DataFrame, effort: float = 1, seed: int = 0) -> featurelab.Model:
    generators = np.random.default_rng(seed).spawn(len(MEMBERS))
    with blas_threads(1):
        members = [
            train_member(m, table, effort, g) for m, g in zip(MEMBERS, generators, strict=True)
        ]
    members.append(train_reserve(table, effort, seed))
    read = [*(member.families for member in MEMBERS), ("spectral",)]
    columns = [np.flatnonzero(np.isin(FAMILY_OF_COLUMN, families)) for families in read]
    families = np.unique(FAMILY_OF_COLUMN, return_inverse=True)[1]
    blend = Blend(members, columns, families, SHARPENING, n_reserves=1)
    info: ModelInfo = {
        "method": {"name": METHOD.name, "settings": METHOD.settings},
        "classes": list(STAGES),
        "channels": ["Fpz-Cz"],
        "extraction": METHOD.extraction(30).settings(),
        "training": {
            "subjects": table.subject.nunique(),
            "recordings": table.recording.nunique(),
            "counts": {name: int((table.stage == name).sum()) for name in STAGES},
            "simulated": False,
            "seed": seed,
            "note": CREDIT,
        },
        "versions": package_versions(),
    }
    return featurelab.Model(info, Predictor(COLUMNS, None, blend, np.arange(5), 5, None))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--out", type=Path, required=True)
    parser.add_argument(
        "--without", metavar="REGEX", help="leave out the recordings whose names begin like this"
    )
    parser.add_argument("--effort", type=float, default=1, help="scales the copies and the steps")
    arguments = parser.parse_args()
    table = read_tables(arguments.folder)
    if arguments.without:
        table = table[~table.recording.str.match(arguments.without)]
    with featurelab.show_progress():
        train(table, arguments.effort).save(arguments.out)
