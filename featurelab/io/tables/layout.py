"""What every features table has: its leading columns and its metadata."""

from dataclasses import dataclass

import pyarrow as pa

from featurelab._arrays import Floats, Integers
from featurelab.stages import Codes

LEADING = {
    "subject": pa.string(),
    "recording": pa.string(),
    "epoch": pa.int32(),
    "onset_s": pa.float64(),
    "stage": pa.string(),
}


METADATA_KEY = b"featurelab"


@dataclass(frozen=True)
class NightRows:
    """The rows of one recording, in order of time. `rows` are their places in the file."""

    recording: str
    subject: str
    epochs: Integers
    onsets: Floats
    stages: Codes
    rows: Integers

    def part(self, window: slice) -> "NightRows":
        times = self.epochs[window], self.onsets[window]
        return NightRows(
            self.recording, self.subject, *times, self.stages[window], self.rows[window]
        )
