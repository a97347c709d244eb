"""The hypnogram formats. Each reader returns None for a file that is not of its format."""

from collections.abc import Callable

from featurelab.io.hypnogram_formats import domino, edf, lists, remlogic, table, xml_exports
from featurelab.io.hypnogram_formats.scoring import Scoring, Source

# Tried in this order: binary formats, then text from the most distinctive to the least.
FORMATS: dict[str, Callable[[Source], Scoring | None]] = {
    "EDF stage signal": edf.read_stage_signal,
    "EDF+ annotations": edf.read_stage_annotations,
    "workbook": table.read_workbook,
    "Profusion XML": xml_exports.read_profusion,
    "NSRR XML": xml_exports.read_nsrr,
    "JSON list": lists.read_json,
    "RemLogic": remlogic.read,
    "Domino": domino.read,
    "table": table.read_delimited,
    "list": lists.read_lines,
}
