"""What a format's reader is given, and what it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

from featurelab.errors import FeaturelabError, warn
from featurelab.io.clock import Moment
from featurelab.io.edf.header import Header, is_edf, read_header
from featurelab.io.edf.records import Annotation
from featurelab.io.text import read_head, read_text


class NoStagesError(FeaturelabError):
    """The file is no hypnogram at all, as opposed to one that is damaged or ambiguous."""


@dataclass(frozen=True)
class HypnogramFile:
    """A file and the user's options. Each view of the file is read once, when first asked for."""

    path: Path
    epoch_length: float
    stage_column: str | None = None
    time_column: str | None = None

    @cached_property
    def head(self) -> bytes:
        return read_head(self.path)

    @cached_property
    def edf_header(self) -> Header | None:
        return read_header(self.path) if is_edf(self.head) else None

    @cached_property
    def text(self) -> str:
        return read_text(self.path)

    def warn_of_untimed(self, lines: Sequence[int]) -> None:
        if lines:
            others = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
            warn(f"{self.path}: no readable time on line {lines[0]}{others}. Leaving that out.")


@dataclass(frozen=True)
class RawLabels:
    """Labels as a file spells them, with their times in seconds.

    Without `onsets`, the labels follow one another at a step that the file does not give. A
    duration of None is worked out from the onsets around it.
    """

    labels: Sequence[str]
    onsets: Sequence[float] | None = None
    durations: Sequence[float | None] | None = None
    lines: Sequence[int] | None = None
    # The local time of onset 0. `by_clock` says that it is the only tie to the recording.
    start: Moment | None = None
    by_clock: bool = False
    # "events" are a mixture, of which only the stages count.
    holds: Literal["stages", "events"] = "stages"
    coding: str | None = None  # The format's own.
    # What the format itself sets apart from the stages.
    events: Sequence[Annotation] = ()
    # How many lines hold no label, for each reason.
    skipped_lines: Mapping[str, int] = field(default_factory=dict)
    # A skipped line of a list that may have been an epoch, in words.
    doubt: str | None = None
    ends_may_be_lengths: bool = False
    options_used: frozenset[str] = frozenset()
