"""A staged night as a table."""

from collections.abc import Sequence

from featurelab._arrays import Floats, Integers, Mask

NIGHT_COLUMNS = ("epoch", "onset_s", "stage", "confidence")


def night_table(
    epochs: Integers,
    onsets: Floats,
    stages: Sequence[str | None],
    probabilities: Floats,
    classes: Sequence[str],
    by_person: Mask,
) -> tuple[list[str], list[list[object]]]:
    """A header and rows. The column `scored_by` is there once a person has scored an epoch."""
    columns = (epochs.tolist(), onsets.tolist(), stages, probabilities.round(6).tolist())
    header = [*NIGHT_COLUMNS, *classes]
    rows = [[n, onset, stage, max(p), *p] for n, onset, stage, p in zip(*columns, strict=True)]
    if by_person.any():
        header.append("scored_by")
        for row, answered in zip(rows, by_person, strict=True):
            row.append("person" if answered else "model")
    return header, rows
