"""The output folder of `stage`: each night's files, its record, and the summary of them all."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from featurelab.io.atomic import write_text
from featurelab.io.csv_files import write_csv
from featurelab.io.ownership import refuse_foreign
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.report import write_night_index
from featurelab.runtime.folders import Failures, drop_stale, record_failures, set_aside

RECORDS = ".staged"
Record = dict[str, Any]


@dataclass(frozen=True)
class StagedFolder:
    """A night's record is written last, so a night that has one is complete."""

    path: Path

    def outputs(self, name: str) -> list[Path]:
        return [self.path / f"{name}{suffix}" for suffix in (".csv", ".hypnogram.edf", ".html")]

    def protect(self, names: Sequence[str], given: Sequence[Path]) -> None:
        outputs = [path for name in names for path in self.outputs(name)]
        outputs += [self.path / "summary.csv", self.path / "report.html"]
        refuse_foreign(outputs, given)

    def current_record(self, name: str, state: str | None) -> Record | None:
        record, whole = self._record(name), all(map(Path.exists, self.outputs(name)))
        return record if record and state and record["state"] == state and whole else None

    def set_aside(self, name: str) -> None:
        self._record_path(name).unlink(missing_ok=True)
        set_aside(self.outputs(name))

    def complete(self, name: str, record: Record) -> None:
        write_text(self._record_path(name), json.dumps(record))

    def records(self) -> dict[str, Record]:
        names = sorted(path.stem for path in (self.path / RECORDS).glob("*.json"))
        present = (name for name in names if self.outputs(name)[0].exists())
        return {name: record for name in present if (record := self._record(name))}

    def summarise(self, records: Mapping[str, Record], failures: Failures) -> None:
        """Of the whole folder, so that staging one more night loses none of the earlier ones."""
        record_failures(self.path, failures)
        drop_stale([path for name in records for path in self.outputs(name)])
        summary, report = self.path / "summary.csv", self.path / "report.html"
        if not (rows := [record["summary"] for record in records.values()]):
            set_aside([summary, report])
            return
        header, version = (
            list(dict.fromkeys(k for row in rows for k in row)),
            FORMAT_VERSIONS["summary"],
        )
        cells = ([*(_rounded(row.get(key)) for key in header), version] for row in rows)
        write_csv(summary, [*header, "format_version"], cells)
        write_night_index(report, rows, failures)
        drop_stale([summary, report])

    def _record_path(self, name: str) -> Path:
        return self.path / RECORDS / f"{name}.json"

    def _record(self, name: str) -> Record | None:
        with suppress(OSError, ValueError):
            return json.loads(self._record_path(name).read_bytes())
        return None


def _rounded(value: object) -> object:
    return round(value, 4) if isinstance(value, float) else value
