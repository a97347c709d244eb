"""Writing a scored night, as a CSV file and as EDF+ annotations."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

from featurelab._arrays import Floats, Integers
from featurelab.errors import FeaturelabError
from featurelab.io.atomic import atomic_path, write_text

SCORE_COLUMNS = ("epoch", "onset_s", "stage", "confidence")
_UNKNOWN_START = datetime(1985, 1, 1)  # What EDF+ prescribes for an anonymised date.


def spreadsheet_text(value: object) -> object:
    """A spreadsheet would run text that begins like a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        map(spreadsheet_text, row) for row in (header, *rows)
    )
    write_text(path, text.getvalue())


def write_scores(
    path: Path,
    epochs: Integers,
    onsets: Floats,
    stages: Sequence[str | None],
    probabilities: Floats,
    classes: Sequence[str],
) -> None:
    columns = (epochs.tolist(), onsets.tolist(), stages, probabilities.round(6).tolist())
    rows = (
        [epoch, onset, stage, max(p), *p] for epoch, onset, stage, p in zip(*columns, strict=True)
    )
    write_csv(path, [*SCORE_COLUMNS, *classes], rows)


def write_annotations(
    path: Path,
    onsets: Floats,
    stages: Sequence[str | None],
    epoch_length: float,
    start: datetime | None,
) -> None:
    """An EDF+ file with no signals and one annotation for each epoch."""
    import pyedflib

    with atomic_path(path) as partial:
        with pyedflib.EdfWriter(str(partial), 0, pyedflib.FILETYPE_EDFPLUS) as writer:
            writer.setStartdatetime((start or _UNKNOWN_START).replace(microsecond=0))
            writer.setEquipment("featurelab")
            # pyedflib drops negative onsets, which a table made elsewhere may have.
            delay = start.microsecond / 1e6 if start else max(-float(onsets.min()), 0)
            for onset, stage in zip(onsets.tolist(), stages, strict=True):
                label = {None: "?", "REM": "R"}.get(stage, stage)
                writer.writeAnnotation(onset + delay, epoch_length, f"Sleep stage {label}")
        # pyedflib does not report a failed write, as on a full disk.
        if partial.read_bytes().count(b"Sleep stage ") != len(stages):
            raise OSError("it came out incomplete")


def is_our_staging(head: bytes) -> bool:
    """From a file's first 256 bytes."""
    headers = ",".join(SCORE_COLUMNS).encode(), b"recording,subject,channels,model,"
    in_edf = head[88:168].split()[4:5] == [b"featurelab"]
    return head.startswith(headers) or in_edf or b'"generator" content="featurelab"' in head


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    existing = {output.resolve(): output for output in outputs if output.exists()}
    for path in inputs if existing else ():
        if clash := existing.get(path.resolve()):
            raise FeaturelabError(f"{clash}: is an input, so it stays. Choose another output.")
