"""The report that compares methods."""

from pathlib import Path
from typing import Any

import pandas as pd

from featurelab.comparison.metrics import Metrics
from featurelab.io.atomic import write_text
from featurelab.report._blocks import Section, Table
from featurelab.report._html import render
from featurelab.report._metrics import ranking
from featurelab.report._wording import SCORES, decimal, signed
from featurelab.report.comparison import _verdict
from featurelab.report.comparison._exports import PAGE, export
from featurelab.report.comparison._leaderboard import TITLES, leaderboard_section
from featurelab.report.comparison._method import method_section
from featurelab.report.comparison._notices import notices
from featurelab.report.comparison._published import published_section
from featurelab.report.comparison._rerun import rerun_section
from featurelab.report.comparison._variants import shown_in_full, variants_section


def write_comparison(folder: Path, metrics: Metrics, predictions: pd.DataFrame) -> None:
    """Write report.html, with its figures as SVG and its tables as CSV."""
    names = shown_in_full(metrics)
    candidates = [
        leaderboard_section(metrics, names),
        variants_section(metrics),
        _shuffled_section(metrics),
        published_section(metrics, predictions),
        *(method_section(metrics, n, predictions[predictions["method"] == n]) for n in names),
        rerun_section(metrics),
    ]
    sections = [section for section in candidates if section]
    export(folder, (block for section in sections for block in section.blocks))
    page = render(
        "comparison.html",
        headline=_verdict.headline(metrics),
        opening=[_verdict.margin(metrics), _verdict.protocol_in_words(metrics), *notices(metrics)],
        sections=sections,
    )
    write_text(folder / PAGE, page)


def _shuffled_section(metrics: Metrics) -> Section | None:
    rows: list[list[Any]] = []
    for name in ranking(metrics):
        result = metrics["methods"][name]
        for score, title in zip(SCORES, TITLES, strict=True) if "shuffled" in result else ():
            honest, shuffled = result[score], result["shuffled"][score]
            gain = None if honest is None or shuffled is None else shuffled - honest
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
