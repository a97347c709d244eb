"""The output folder of `summarize`: each night's page and record, and the files about them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from featurelab.cohort.attributes import as_variables
from featurelab.errors import FeaturelabError
from featurelab.io.ownership import written_in
from featurelab.report import NightSummary
from featurelab.runtime.identity import Identity
from featurelab.runtime.night_folder import REPORT, SUMMARY, NightFolder
from featurelab.summarizing.staged import staged_nights

BAND_POWER, MEDIANS = "band_power.csv", "feature_medians.parquet"
BAND_COLUMNS = (
    *("recording", "subject", "channel", "stage", "band"),
    *("epochs", "power_uv2", "relative_power"),
)


class SummaryRecord(TypedDict):
    identity: Identity
    state: str | None
    warnings: list[str]
    summary: NightSummary


@dataclass(frozen=True)
class SummaryFolder(NightFolder[SummaryRecord]):
    RECORDS = ".summarized"
    SUFFIXES = (".html",)
    SHARED = (SUMMARY, REPORT, BAND_POWER, MEDIANS)

    def medians_of(self, name: str) -> Path:
        return self.path / self.RECORDS / f"{name}.npz"

    def refuse_if_anothers(self, tables: Sequence[Path]) -> None:
        """Other commands write files of the same names, and read every parquet file as a table."""
        if staged_nights(self.path):
            held = "staged nights, whose pages and summary.csv would be replaced"
        elif self.path.resolve() in {table.parent.resolve() for table in tables}:
            held = "features tables, and must hold nothing else"
        elif (
            not (self.path / self.RECORDS).is_dir()
            and written_in(self.path)[:1]
            and (self.path / REPORT).exists()
        ):
            held = f"the {REPORT} of another command"
        else:
            return
        raise FeaturelabError(
            f"{self.path}: holds {held}. Choose another output, such as {self.path}-summary."
        )


def summary_rows(nights: Sequence[NightSummary]) -> list[dict[str, Any]]:
    """With the manifest's columns after the statistics."""
    taken = {"format_version", *(key for night in nights for key in night["row"])}
    variables = as_variables([night["attributes"] for night in nights], taken)
    return [
        night["row"] | {name: values[place] for name, values in variables.items()}
        for place, night in enumerate(nights)
    ]


def band_rows(nights: Sequence[NightSummary]) -> Iterator[list[Any]]:
    """Under `BAND_COLUMNS`, for each stage that has a clean epoch."""
    for night in nights:
        for channel in night["channels"]:
            where = night["row"]["recording"], night["row"]["subject"], channel["channel"]
            for stage, own in channel["stages"].items():
                powers = zip(night["bands"], own["power_uv2"], own["relative_power"], strict=True)
                for band, *both in powers if own["epochs"] else ():
                    yield [
                        *where,
                        stage,
                        band,
                        own["epochs"],
                        *(p and float(f"{p:.8g}") for p in both),
                    ]
