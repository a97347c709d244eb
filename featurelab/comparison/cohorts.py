"""The one or two cohorts of a comparison, before any of their nights is read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from featurelab.cohort.inputs import InputFiles, Inputs, ReadingOptions, find_inputs
from featurelab.cohort.scoring import HYPNOGRAM_OPTIONS
from featurelab.errors import FeaturelabError, warn
from featurelab.runtime.workers import recorded_warnings


@dataclass(frozen=True)
class Cohorts:
    groups: Sequence[InputFiles]  # The inputs, and then the test cohort if there is one.
    idle: dict[str, str]  # The warning for each option that neither's hypnograms had a use for.

    def files(self) -> list[Path]:
        return [path for found in self.groups for path in found.files()]

    def warn_of_idle_options(self, used_elsewhere: Collection[str]) -> None:
        for option, message in self.idle.items():
            if option not in used_elsewhere:
                warn(message)


def find_cohorts(
    inputs: Inputs, test: Inputs | None, out: str | Path | None, reading: ReadingOptions
) -> Cohorts:
    groups, idle = [], dict.fromkeys(HYPNOGRAM_OPTIONS, "")
    for source in [inputs] if test is None else [inputs, test]:
        with recorded_warnings() as messages:
            groups.append(find_inputs(source, reading))
        own = {
            option: message
            for option in HYPNOGRAM_OPTIONS
            for message in messages
            if message.startswith(f"--{option.replace('_', '-')} has no effect")
        }
        idle = {option: message for option, message in own.items() if option in idle}
        for message in messages:
            if message not in own.values():
                warn(message)
    features = (path.resolve() for found in groups if found.tables for path in found.named)
    if out is not None and Path(out).resolve() in features:
        raise FeaturelabError(
            f"{out}: holds the features, and predictions would spoil it. Choose another output."
        )
    sides = [{e.recording.resolve() for e in found.entries if not e.opened} for found in groups]
    if len(sides) == 2 and (both := sorted(sides[0] & sides[1])):
        raise FeaturelabError(f"{both[0]}: is in both cohorts. Take it out of one.")
    return Cohorts(groups, idle)
