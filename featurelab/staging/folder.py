"""The output folder of `stage` and `review`: each night's files and record, and their summary."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from featurelab.report import write_night_index
from featurelab.runtime.folders import Failures, drop_stale, record_failures, set_aside
from featurelab.runtime.identity import Identity
from featurelab.runtime.night_folder import REPORT, SUMMARY, NightFolder
from featurelab.staging.corrections.answers import SUFFIX


class StagedSource(TypedDict):
    """What a night was staged from, for a later command that is given only the folder."""

    path: str | None  # Of the recording, if it was a file.
    channels: list[str]
    attributes: dict[str, str]  # The manifest's further columns.
    start: str | None  # In ISO format.


class StagedRecord(TypedDict):
    identity: Identity
    state: str | None
    summary: dict[str, Any]  # Its row of summary.csv.
    warnings: list[str]
    source: NotRequired[StagedSource]  # The first release kept none.
    fingerprint: NotRequired[str]


class StagedFolder(NightFolder[StagedRecord]):
    RECORDS = ".staged"
    SUFFIXES = (".csv", ".hypnogram.edf", ".html")
    SHARED = (SUMMARY, REPORT)

    def answers_path(self, name: str) -> Path:
        return self.path / f"{name}{SUFFIX}"

    def summarise(self, records: Mapping[str, StagedRecord], failures: Failures) -> None:
        """Of the whole folder, so that staging one more night loses none of the earlier ones."""
        record_failures(self.path, failures)
        summary, report = (self.path / name for name in self.SHARED)
        if not (rows := [record["summary"] for record in records.values()]):
            set_aside([summary, report])
            return
        self.write_summary(rows)
        write_night_index(report, rows, failures)
        drop_stale([summary, report])
