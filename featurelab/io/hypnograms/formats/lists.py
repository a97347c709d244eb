"""Bare lists of stages: one on each line, or a JSON array."""

import json
import re
from collections.abc import Sequence

from featurelab.errors import FeaturelabError
from featurelab.io import limits
from featurelab.io.hypnograms.codings import is_stage_label, label_key, resembles_stage
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels
from featurelab.io.sheets import Row, clean_cell
from featurelab.io.text import parse_number

_JSON_ARRAY = re.compile(r'\s*\[\s*([-\d"\[\]{]|null|NaN)')
_TITLE = re.compile(r"\[.*\]|sep=.?|.*(hypno|stag|scor|label).*|\S+\s+\S.*", re.IGNORECASE)
_SEPARATORS = " \t,;"


def read_json(source: HypnogramFile) -> RawLabels | None:
    if not _JSON_ARRAY.match(source.text):
        return None
    limits.check_lines(source.text.count(","), source.path)
    try:
        values = json.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise FeaturelabError(
            f"{source.path}: is not valid JSON ({error}). Export the hypnogram again."
        ) from error
    if any(isinstance(value, list | dict | bool) for value in values):
        raise FeaturelabError(
            f"{source.path}: the JSON list holds more than stages. "
            "Give a flat list with one word or code for each epoch."
        )
    return RawLabels([str(value) for value in values])


def read_lines(source: HypnogramFile) -> RawLabels | None:
    rows = []
    for number, line in enumerate(source.text.split("\n"), 1):
        if value := clean_cell(line.partition("#")[0]).strip(_SEPARATORS):
            rows.append(Row(number, [value.strip("\"'")]))
    return from_rows(rows)


def from_rows(rows: Sequence[Row]) -> RawLabels | None:
    """The values under the title, if most of the rows are one stage each."""
    labels = [" ".join(filter(None, row.cells)) for row in rows]
    first = next((index for index, label in enumerate(labels) if not _is_title(label)), len(rows))
    sample = labels[first : first + 100]
    if not sample or sum(map(_is_value, sample)) < len(sample) / 2:
        return None
    return RawLabels(labels[first:], lines=[row.line for row in rows[first:]])


def _is_value(label: str) -> bool:
    return is_stage_label(label) or label.isalpha() or parse_number(label) is not None


def _is_title(label: str) -> bool:
    # To take a misspelt first stage for a title would shift the night by one epoch.
    if is_stage_label(label) or resembles_stage(label_key(label)) or label[:1].isdigit():
        return False
    return bool(_TITLE.fullmatch(label[:200]))
