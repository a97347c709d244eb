"""The tables of a summary. Each row about a night or a person carries the manifest's columns."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from featurelab.cohort.attributes import as_variables
from featurelab.errors import note
from featurelab.io.csv_files import write_csv
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.sleep.pages import ChannelPower, SummarizedCohort, SummarizedNight
from featurelab.sleep.summarizing.events import event_columns, stored_events
from featurelab.sleep.summarizing.measures import Measures, names_in, person_of

if TYPE_CHECKING:
    import pandas as pd

NAMES = (
    *("subjects", "groups", "night_measures", "cycles", "agreement"),
    *("band_power", "spectra", "events_by_stage", "spindles", "slow_waves"),
)

_BAND_COLUMNS = ("channel", "stage", "band", "epochs", "power_uv2", "relative_power")
_SPECTRUM_COLUMNS = (
    *("channel", "stage", "epochs", "frequency_hz", "density_uv2_per_hz", "aperiodic_slope"),
)
_CYCLE_COLUMNS = ("cycle", "complete", "onset_s", "duration_min")
_OF_THE_SCORING = "unscored_min"  # It could tell the lab, and says nothing of the sleeper.
_VERSION = FORMAT_VERSIONS["summary tables"]

_Rows = Iterable[Sequence[Any]]


class Table(NamedTuple):
    header: Sequence[str]
    rows: Callable[[], _Rows]  # Made on each use, since a cohort can have millions of events.

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]]) -> "Table":
        header = names_in(rows)
        cells = [[*(_short(row.get(key)) for key in header), _VERSION] for row in rows]
        return cls([*header, "format_version"], partial(iter, cells))

    def write(self, path: Path) -> None:
        write_csv(path, self.header, self.rows())

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows()), columns=list(self.header)).drop(
            columns="format_version"
        )


@dataclass(frozen=True)
class Tables:
    cohort: SummarizedCohort
    measures: Sequence[Measures]  # For each night.
    events: Mapping[str, Path | bytes]  # By recording, what `store_events` wrote.

    def summary_rows(self) -> list[dict[str, Any]]:
        nights = self.cohort.nights
        return [night["row"] | own for night, own in zip(nights, self._attributes(), strict=True)]

    def by_name(self) -> dict[str, Table]:
        """Those of `NAMES` that the inputs allow."""
        nights = self.cohort.nights
        tables = {"subjects": self._subjects(), "night_measures": self._night_measures()}
        for name, rows in (("groups", self.cohort.contrasts), ("agreement", self.cohort.agreement)):
            if rows:
                tables[name] = Table.of(rows)
        if any("REM" in night["classes"] for night in nights):
            keys = names_in(cycle for night in nights for cycle in night["cycles"])
            tables["cycles"] = self._of_nights(keys or _CYCLE_COLUMNS, partial(_cycle_rows, keys))
        if any(night["channels"] for night in nights):
            tables["band_power"] = self.band_power()
            tables["spectra"] = self._of_nights([*_SPECTRUM_COLUMNS, "unit_known"], _spectrum_rows)
        if kinds := dict.fromkeys(kind for night in nights for kind in night["detected"]):
            channels = (channel for night in nights for channel in night["channels"])
            keys = names_in(row for channel in channels for row in channel["events"].values())
            columns = ["channel", "stage", *keys, "unit_known"]
            tables["events_by_stage"] = self._of_nights(columns, partial(_stage_rows, keys))
            for kind in kinds:
                columns = ["channel", "stage", *event_columns(kind)]
                own = partial(self._events, kind)
                tables[kind.replace("-", "_")] = self._of_nights(columns, own)
        return tables

    def band_power(self) -> Table:
        return self._of_nights([*_BAND_COLUMNS, "unit_known"], _band_rows)

    def _attributes(self, header: Iterable[str] = ()) -> list[dict[str, Any]]:
        """For each night. One that has the name of a column of ours is renamed."""
        nights = self.cohort.nights
        taken = {"format_version", *header, *names_in(night["row"] for night in nights)}
        variables = as_variables([night["attributes"] for night in nights], taken)
        return [
            {name: own[place] for name, own in variables.items()} for place in range(len(nights))
        ]

    def _of_nights(
        self, columns: Sequence[str], cells: Callable[[SummarizedNight], _Rows]
    ) -> Table:
        attributes = self._attributes(columns)

        def rows() -> Iterator[list[Any]]:
            for night, own in zip(self.cohort.nights, attributes, strict=True):
                names = night["row"]["recording"], night["row"]["subject"]
                yield from ([*names, *row, *own.values(), _VERSION] for row in cells(night))

        return Table(["recording", "subject", *columns, *attributes[0], "format_version"], rows)

    def _events(self, kind: str, night: SummarizedNight) -> _Rows:
        if not (source := self.events.get(night["row"]["recording"])):
            return ()
        channels = [channel["channel"] for channel in night["channels"]]
        return stored_events(source, kind, channels, night["classes"])

    def _night_measures(self) -> Table:
        """A features table, of which only the columns after format_version are features."""
        names = [name for name in names_in(self.measures) if name != _OF_THE_SCORING]
        leading = {"epoch": 0, "onset_s": 0, "stage": None}
        attributes = self._attributes([*leading, *names])
        rows = [
            {
                "recording": night["row"]["recording"],
                "subject": night["row"]["subject"],
                **leading,
                **own,
            }
            | {"format_version": _VERSION}
            | {name: _short(measures.get(name)) for name in names}
            for night, own, measures in zip(
                self.cohort.nights, attributes, self.measures, strict=True
            )
        ]
        return Table(list(rows[0]), lambda: ([*row.values()] for row in rows))

    def _subjects(self) -> Table:
        people, names = list(map(person_of, self.cohort.nights)), names_in(self.measures)
        held = defaultdict(list)
        for person, own in zip(people, self._attributes(["nights", *names]), strict=True):
            held[person].append(own)
        rows, varying = [], {}
        for person, means in self.cohort.people.items():
            row = {"subject": person, "nights": len(held[person])}
            for column in held[person][0]:
                values = [own[column] for own in held[person] if own[column] is not None]
                kinds = {str(value).casefold() for value in values}
                row[column] = values[0] if len(kinds) == 1 else None
                if len(kinds) > 1:
                    varying[column] = True
            rows.append(row | {name: means.get(name) for name in names})
        if varying:
            note(f"subjects.csv has no {', '.join(varying)} for those whose nights differ in it.")
        return Table.of(rows)


def _cycle_rows(keys: Sequence[str], night: SummarizedNight) -> _Rows:
    return ([_short(cycle.get(key)) for key in keys] for cycle in night["cycles"])


def _band_rows(night: SummarizedNight) -> _Rows:
    """For each stage that has a clean epoch."""
    for channel in night["channels"]:
        for stage, own in channel["stages"].items():
            powers = zip(night["bands"], own["power_uv2"], own["relative_power"], strict=True)
            for band, *both in powers if own["epochs"] else ():
                yield _in_channel(channel, stage, band, own["epochs"], *map(_short, both))


def _spectrum_rows(night: SummarizedNight) -> _Rows:
    for channel in night["channels"]:
        for stage, own in (channel["stages"] | channel["pooled"]).items():
            slope = _short(own["aperiodic_slope"])
            for place, density in enumerate(own["density"]):
                if (hertz := round(place * channel["bin_hz"], 6)) >= night["total_hz"][0]:
                    yield _in_channel(channel, stage, own["epochs"], hertz, density, slope)


def _stage_rows(keys: Sequence[str], night: SummarizedNight) -> _Rows:
    for channel in night["channels"]:
        for stage, row in channel["events"].items():
            yield _in_channel(channel, stage, *(_short(row.get(key)) for key in keys))


def _in_channel(channel: ChannelPower, *cells: Any) -> list[Any]:
    return [channel["channel"], *cells, channel["unit_known"]]


def _short(value: Any) -> Any:
    return float(f"{value:.8g}") if isinstance(value, float) else value
