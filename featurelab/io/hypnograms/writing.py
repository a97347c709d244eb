"""Writing a scored night, as a CSV file."""

from collections.abc import Sequence
from pathlib import Path

from featurelab._arrays import Floats, Integers, Mask
from featurelab.io.csv_files import write_csv

NIGHT_COLUMNS = ("epoch", "onset_s", "stage", "confidence")


def write_night_table(
    path: Path,
    epochs: Integers,
    onsets: Floats,
    stages: Sequence[str | None],
    probabilities: Floats,
    classes: Sequence[str],
    by_person: Mask,
) -> None:
    """The last column, `scored_by`, is there only once a person has scored an epoch."""
    columns = (epochs.tolist(), onsets.tolist(), stages, probabilities.round(6).tolist())
    header = [*NIGHT_COLUMNS, *classes]
    rows = [[n, onset, stage, max(p), *p] for n, onset, stage, p in zip(*columns, strict=True)]
    if by_person.any():
        header.append("scored_by")
        for row, answered in zip(rows, by_person, strict=True):
            row.append("person" if answered else "model")
    write_csv(path, header, rows)
