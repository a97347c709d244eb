"""Writing a scored night, as a CSV file, and knowing the files that we wrote."""

from collections.abc import Sequence
from pathlib import Path

from featurelab._arrays import Floats, Integers
from featurelab.io.csv_files import write_csv

NIGHT_COLUMNS = ("epoch", "onset_s", "stage", "confidence")


def write_night_table(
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
    write_csv(path, [*NIGHT_COLUMNS, *classes], rows)


def is_our_staging(head: bytes) -> bool:
    """From a file's first 256 bytes."""
    headers = ",".join(NIGHT_COLUMNS).encode(), b"recording,subject,channels,model,"
    in_edf = head[88:168].split()[4:5] == [b"featurelab"]
    return head.startswith(headers) or in_edf or b'"generator" content="featurelab"' in head
