"""Writing EDF+ files."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from featurelab._arrays import Floats
from featurelab.io.atomic import atomic_path

_UNKNOWN_START = datetime(1985, 1, 1)  # What EDF+ prescribes for an anonymised date.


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
