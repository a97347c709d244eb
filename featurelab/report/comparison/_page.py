"""The report that compares methods."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from featurelab.evaluation.uncertainty import FEWEST_SUBJECTS, RESAMPLES
from featurelab.io.atomic import write_text
from featurelab.report._blocks import Block, Estimate, Heading, Section, Table
from featurelab.report._html import render
from featurelab.report._metrics import Metrics, ranking
from featurelab.report._wording import SCORES, decimal, duration, file_size, signed, whole
from featurelab.report.comparison import _verdict
from featurelab.report.comparison._exports import export
from featurelab.report.comparison._method import method_section
from featurelab.report.comparison._published import published_section
from featurelab.report.comparison._rerun import rerun_section
from featurelab.report.figures._canvas import chart
from featurelab.report.figures._score_plots import plot_cost, plot_leaderboard

_TITLES = ("Kappa", "Accuracy", "Macro-F1")


def write_comparison(folder: Path, metrics: dict[str, Any], predictions: pd.DataFrame) -> None:
    """Write report.html, with its figures as SVG and its tables as CSV."""
    names = ranking(metrics)
    candidates = [
        Section("leaderboard", "Leaderboard", list(_leaderboard(metrics, names))),
        _shuffled_section(metrics, names),
        published_section(metrics, predictions),
        *(method_section(metrics, n, predictions[predictions["method"] == n]) for n in names),
        rerun_section(metrics["protocol"]),
    ]
    sections = [section for section in candidates if section]
    export(folder, (block for section in sections for block in section.blocks))
    page = render(
        "comparison.html",
        headline=_verdict.headline(metrics),
        opening=[
            _verdict.margin(metrics),
            _verdict.protocol_in_words(metrics),
            *_verdict.notices(metrics),
        ],
        sections=sections,
    )
    write_text(folder / "report.html", page)


def _leaderboard(metrics: Metrics, names: list[str]) -> Iterator[Block]:
    results = {name: metrics["methods"][name] for name in names}
    uncertainty = (
        f"with 95 % intervals from {RESAMPLES:,} resamples of the subjects"
        if metrics["data"]["subjects"] >= FEWEST_SUBJECTS
        else f"without intervals, which need at least {FEWEST_SUBJECTS} subjects"
    )
    yield Table(
        "leaderboard",
        f"Scores over all test epochs, {uncertainty}. Methods are ranked by Cohen's kappa, which "
        "is 1 for perfect agreement and 0 for chance.",
        {"Method": str, "Kind": str}
        | dict.fromkeys((*_TITLES, "Geometric mean of recalls"), decimal),
        [
            [
                name,
                own["kind"],
                *(Estimate(own[score], own["intervals"][score]) for score in SCORES),
                own["geometric_mean"],
            ]
            for name, own in results.items()
        ],
    )
    if len(names) > 1:
        yield chart("leaderboard", f"Kappa, {uncertainty}.", plot_leaderboard, metrics)
        yield chart("cost", "Kappa against cost. Up and to the left is better.", plot_cost, metrics)
        yield Heading("Paired differences")
        yield _differences(metrics, uncertainty)
    yield Heading("Cost")
    yield _costs(results)


def _differences(metrics: Metrics, uncertainty: str) -> Table:
    def beyond_noise(interval: list[float] | None) -> str:
        if interval is None:
            return "cannot tell"
        return "yes" if _verdict.excludes_zero(interval) else "no"

    return Table(
        "differences",
        f"The first method minus the second, {uncertainty}. Both are tested on the same subjects. "
        "The last column goes by kappa, and makes no allowance for the number of pairs.",
        {"First": str, "Second": str} | dict.fromkeys(_TITLES, signed) | {"More than noise": str},
        [
            [
                pair["first"],
                pair["second"],
                *(Estimate(pair[score]["difference"], pair[score]["interval"]) for score in SCORES),
                beyond_noise(pair["kappa"]["interval"]),
            ]
            for pair in metrics["differences"]
        ],
    )


def _costs(results: Metrics) -> Table:
    keys = ("extraction_s", "training_s", "prediction_s", "model_bytes")
    times = ("Extraction", "Training", "Prediction")
    return Table(
        "cost",
        "Extraction covers all recordings, training is the mean of a fold, and prediction covers "
        "all test epochs. The CSV file gives seconds and bytes.",
        {
            "Method": str,
            "Features": whole,
            **dict.fromkeys(times, duration),
            "Model size": file_size,
        },
        [
            [name, own["features"]["count"] or None, *(own["cost"][key] for key in keys)]
            for name, own in results.items()
        ],
    )


def _shuffled_section(metrics: Metrics, names: list[str]) -> Section | None:
    rows: list[list[Any]] = []
    for name in names:
        result = metrics["methods"][name]
        for score, title in zip(SCORES, _TITLES, strict=True) if "shuffled" in result else ():
            honest, shuffled = result[score], result["shuffled"][score]
            gain = None if None in (honest, shuffled) else shuffled - honest
            rows.append([name, title, honest, shuffled, gain])
    if not rows:
        return None
    text = (
        "Each method was also run as in many papers: epochs shuffled, so that a person is in both "
        "training and test, and any selection made on all the data. Those scores are optimistic."
    )
    if gains := [(row[-1], row[0]) for row in rows if row[1] == "Kappa" and row[-1] is not None]:
        gain, name = max(gains)
        text += (
            f" They flatter {name} most, by {decimal(gain)} in kappa."
            if gain > 0
            else " Here, they raised no method's kappa."
        )
    columns = {"By subject": decimal, "Shuffled (optimistic)": decimal, "Flattered by": signed}
    caption = "The same methods and data under both protocols."
    table = Table("shuffled", caption, {"Method": str, "Score": str, **columns}, rows)
    return Section("shuffled", "How much shuffling flatters", [text, table])
