"""An output folder that has some files for each night, and a record by which to resume."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

from featurelab.errors import FeaturelabError
from featurelab.io.atomic import write_text
from featurelab.io.csv_files import write_csv
from featurelab.io.ownership import refuse_foreign
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.runtime.folders import drop_stale, set_aside, working_in
from featurelab.runtime.identity import Identity, output_names

SUMMARY, REPORT = "summary.csv", "report.html"

_Record = TypeVar("_Record", bound=Mapping[str, Any])
_COMMANDS = {".staged": "`stage` or `review`", ".summarized": "`summarize`"}


@dataclass(frozen=True)
class NightFolder(Generic[_Record]):
    """A night's record is written last, so a night that has one is complete.

    A record is JSON with at least the keys `identity` and `state`, a digest of all that decides
    the night's files.
    """

    RECORDS: ClassVar[str]  # The hidden folder that holds them.
    SUFFIXES: ClassVar[tuple[str, ...]]  # Of each night's files.
    SHARED: ClassVar[tuple[str, ...]]  # The files about all nights.

    path: Path

    @classmethod
    @contextmanager
    def held(cls, out: str | Path | None) -> Iterator[Self]:
        """As `working_in`. A folder holds the nights of one command, whose files share names."""
        for records, command in _COMMANDS.items():
            if (
                out is not None
                and records != cls.RECORDS
                and any(Path(out, records).glob("*.json"))
            ):
                raise FeaturelabError(f"{out}: holds what {command} wrote. Choose another output.")
        with working_in(out) as path, working_in(path / cls.RECORDS):
            yield cls(path)

    def outputs(self, name: str) -> list[Path]:
        return [self.path / f"{name}{suffix}" for suffix in self.SUFFIXES]

    def claim_names(
        self, labels: Sequence[Path], identities: Sequence[Identity], inputs: Iterable[Path]
    ) -> list[str]:
        """A name for each night, once it is certain that no file of the user's is in the way."""
        taken = {name: Identity(*record["identity"]) for name, record in self.records().items()}
        names = output_names(labels, identities, taken)
        own = [path for name in names for path in self.outputs(name)]
        refuse_foreign([*own, *(self.path / name for name in self.SHARED)], inputs)
        return names

    def current_record(self, name: str, state: str | None) -> _Record | None:
        record, whole = self.record(name), all(map(Path.exists, self.outputs(name)))
        return record if record and state and record["state"] == state and whole else None

    def outdate(self, name: str) -> None:
        self._record_path(name).unlink(missing_ok=True)
        set_aside(self.outputs(name))

    def complete(self, name: str, record: _Record) -> None:
        write_text(self._record_path(name), json.dumps(record))
        drop_stale(self.outputs(name))

    def record(self, name: str) -> _Record | None:
        with suppress(OSError, ValueError):
            return json.loads(self._record_path(name).read_bytes())
        return None

    def records(self) -> dict[str, _Record]:
        """Of every night in the folder, whichever run wrote it."""
        names = sorted(path.stem for path in (self.path / self.RECORDS).glob("*.json"))
        present = (name for name in names if all(map(Path.exists, self.outputs(name)[:1])))
        return {name: record for name in present if (record := self.record(name))}

    def write_summary(self, rows: Sequence[Mapping[str, Any]]) -> None:
        header = list(dict.fromkeys(key for row in rows for key in row))
        version = FORMAT_VERSIONS["summary"]
        cells = ([*(_rounded(row.get(key)) for key in header), version] for row in rows)
        write_csv(self.path / SUMMARY, [*header, "format_version"], cells)

    def _record_path(self, name: str) -> Path:
        return self.path / self.RECORDS / f"{name}.json"


def _rounded(value: object) -> object:
    return round(value, 4) if isinstance(value, float) else value
