"""Kappa against the number of answers, with a scorer's stages as the answers.

python -m scripts.train_default_model FOLDER -o copy.model --without REGEX
python -m benchmarks.reviewing copy.model REGEX
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import cohen_kappa_score

from benchmarks.measuring import data_folder
from featurelab import FeaturelabWarning
from featurelab._threads import blas_threads
from featurelab.cohort.inputs import ReadingOptions, find_inputs
from featurelab.stages import UNSCORED
from featurelab.staging.corrections.learner import Learner
from featurelab.staging.models import choose_models
from featurelab.staging.night import StagedNight, StagingOptions, stage_night
from featurelab.staging.prediction import most_probable
from featurelab.staging.sources import night_sources

COUNTS = (0, 5, 10, 20, 30, 40, 50, 75, 100, 125, 150)
SLIPS = 0.15
NEIGHBOURS = {0: [1], 1: [0, 2, 4], 2: [1, 3, 4], 3: [2], 4: [1, 2], UNSCORED: [UNSCORED]}
LEARNING, RANDOM, OVERWRITING = "review", "random questions", "overwriting the least confident"
COLOURS = {LEARNING: "#0072b2", RANDOM: "#7b8794", OVERWRITING: "#d55e00"}


@dataclass(frozen=True)
class Outcome:
    answers: int
    kappa: float
    unanswered: float  # Kappa on the unanswered epochs alone.
    model_on_those: float  # The same for the model before any answer.
    errors: int
    expected_errors: float


def staged(source: object, model: str) -> list[StagedNight]:
    sources, _ = night_sources(find_inputs(source, ReadingOptions()), ())
    return [stage_night(own, StagingOptions(choose_models(model))) for own in sources]


def reviewed(night: StagedNight, way: str, slips: float, seed: int) -> Iterator[Outcome]:
    """Every way meets the same slips. An epoch that the scorer left unscored costs an answer."""
    random, truth = np.random.default_rng(seed), night.scored_classes
    said = [random.choice(NEIGHBOURS[own]) if random.random() < slips else own for own in truth]
    chances = night.prediction.probabilities
    learner, model = (
        Learner(chances, night.prediction.features, night.epochs),
        most_probable(chances),
    )
    order = random.permutation(len(truth)) if way == RANDOM else np.argsort(chances.max(axis=1))
    answers: dict[int, int] = {}
    for count in COUNTS:
        while len(answers) < count:
            row = order[len(answers)]
            if way == LEARNING:
                row = np.searchsorted(night.epochs, learner.revise(answers).questions(1)[0])
            answers[int(night.epochs[row])] = said[row]
        revision = learner.revise(answers)
        stages = most_probable(revision.probabilities)
        if way == OVERWRITING:
            stages = np.where(revision.answered, stages, model)
        scored = truth != UNSCORED
        rest = scored & ~revision.answered
        yield Outcome(
            count,
            cohen_kappa_score(truth[scored], stages[scored]),
            cohen_kappa_score(truth[rest], stages[rest]),
            cohen_kappa_score(truth[rest], model[rest]),
            np.count_nonzero(truth[rest] != stages[rest]),
            revision.errors_left,
        )


def measure(cohorts: dict[str, list[StagedNight]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"cohort": cohort, "night": seed, "way": way, "slips": slips, **vars(outcome)}
        for cohort, nights in cohorts.items()
        for seed, night in enumerate(nights)
        for way in COLOURS
        for slips in (0, SLIPS)
        for outcome in reviewed(night, way, slips, seed)
    )


def draw(results: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(10, 7), layout="constrained")
    *curves, estimate = figure.subplots(2, 2).flat
    panels = {
        "All epochs": (0, "kappa"),
        "The unanswered epochs alone": (0, "unanswered"),
        f"With {100 * SLIPS:.0f} % of answers a neighbouring stage": (
            SLIPS,
            "kappa",
        ),
    }
    for ax, (title, (slips, score)) in zip(curves, panels.items(), strict=True):
        means = results[results.slips == slips].groupby(["way", "answers"])[score].mean()
        for way, colour in COLOURS.items():
            ax.plot(means[way], color=colour, label=way, linewidth=2)
        ax.set(xlabel="Answers", ylabel="Kappa, mean of nights", xlim=(0, COUNTS[-1]))
        ax.set_title(title, loc="left", fontsize=11)
        ax.sharey(curves[0])
    curves[0].autoscale(axis="y")
    figure.legend(handles=curves[0].lines, loc="outside upper center", ncols=3, frameon=False)
    own = results[(results.way == LEARNING) & (results.slips == 0)]
    for count, colour in ((0, "#b5d8ec"), (50, "#56a0cc"), (100, "#00456b")):
        at = own[own.answers == count]
        estimate.scatter(at.expected_errors, at.errors, color=colour, label=f"{count} answers")
    estimate.axline((0, 0), slope=1, color="#7b8794", linewidth=1)
    estimate.set(xlabel="Errors left, as estimated", ylabel="Errors left, in fact")
    estimate.set_title("The estimate, for each night", loc="left", fontsize=11)
    estimate.legend(frameon=False)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e4e7eb")
        ax.set_axisbelow(True)
    figure.savefig(path, dpi=100)


def report(results: pd.DataFrame) -> None:
    shown = results[results.answers.isin([0, 20, 50, 100, 150])]
    for (cohort, slips), own in shown.groupby(["cohort", "slips"]):
        print(f"\n{cohort}, {own.night.nunique()} nights, {slips:.0%} of answers wrong")
        for score in ("kappa", "unanswered", "model_on_those"):
            print(own.pivot_table(score, "way", "answers").rename_axis(columns=score).round(3))
        learning = own[own.way == LEARNING].assign(ratio=lambda d: d.errors / d.expected_errors)
        columns = {"errors": "mean", "expected_errors": "mean", "ratio": ["min", "median", "max"]}
        print(learning.groupby("answers").agg(columns).round(2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("nights", help="how the names begin of nights that it was trained without")
    parser.add_argument("--figure", type=Path, default=Path("docs/images/review-benchmark.png"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", FeaturelabWarning)
    table = pd.concat(
        map(pd.read_parquet, (data_folder() / "sleep-edf-features").glob("*.parquet"))
    )
    sources = {
        "Sleep-EDF": table[table.recording.str.match(arguments.nights)].reset_index(drop=True),
        "UCDDB": data_folder() / "nights" / "manifest.csv",
    }
    with blas_threads(1):
        results = measure({name: staged(own, arguments.model) for name, own in sources.items()})
    report(results)
    draw(results[results.cohort == "Sleep-EDF"], arguments.figure)
