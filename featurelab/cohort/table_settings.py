"""The parameters with which tables were made, and whether they suit each other and a method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from featurelab.cohort.inputs import ReadingOptions
from featurelab.errors import FeaturelabError, note, warn
from featurelab.features import FAMILIES
from featurelab.io.tables.layout import RecordingRows
from featurelab.io.tables.reading import FeaturesTable
from featurelab.methods.definition import Method
from featurelab.methods.extraction import DEFAULT_RATE, Extraction

_SAME_STEP_S = 0.05
FILTERS = ("band_pass", "notch")


@dataclass(frozen=True)
class StoredRecording:
    table: FeaturesTable
    night: RecordingRows

    def epoch_length(self, default: float) -> float:
        if self.table.metadata:
            return self.table.metadata["parameters"]["epoch_length"]
        steps = np.diff(self.night.onsets) / np.diff(self.night.epochs)
        return round(float(np.median(steps)), 3) if steps.size and steps.min() > 0 else default

    @property
    def has_trials(self) -> bool:
        """A table made elsewhere has them if its epochs are on no grid, or its `label` changes."""
        if self.table.metadata:
            return "events" in self.table.metadata["parameters"]
        steps = np.diff(self.night.onsets) / np.diff(self.night.epochs)
        off_grid = bool(steps.size and np.ptp(steps) > _SAME_STEP_S)
        return off_grid or len(set(self.night.labels or ())) > 1


def common_settings(
    method: Method,
    extraction: Extraction,
    sources: Sequence[StoredRecording],
    reading: ReadingOptions,
) -> dict[str, Any]:
    """The extraction that made the tables. Those from elsewhere are taken to follow the method."""
    wanted = extraction.settings()
    seen = _agreed_facts(sources, wanted, reading.epoch_length)
    asked = _facts(wanted)
    for key, (value, table) in seen.items():
        if key in wanted["families"] and key not in FAMILIES:
            if asked[key]["version"] not in (None, value["version"]) and not table.cached:
                raise FeaturelabError(
                    f"{table.path}: its {key} was computed by other code than {method.name} now "
                    f'has. Extract it again, or take it as it is by naming the family "{key}".'
                )
        elif value != asked[key] and (key != "event_offset" or extraction.events):
            made = f"{table.path}: was made {difference({key: value}, {key: asked[key]})}"
            if _insists(method, key, value, asked[key]):
                raise FeaturelabError(
                    f"{made} as {method.name} asks. Give the recordings, or --set it to match."
                )
            note(f"{made}; {method.name} takes it as it is.")
    rates = {s.table.metadata["sampling_frequency"] for s in sources if s.table.metadata}
    if len(rates) > 1:
        listed = ", ".join(f"{rate:g}" for rate in sorted(rates))
        problem = f"the recordings are at {listed} Hz, and {method.name} keeps their native rates"
        if not extraction.families:
            raise FeaturelabError(f"{problem}. Set features.sampling_frequency to one rate.")
        warn(f"{problem}, on which its features depend. Set features.sampling_frequency.")
    used = asked | {key: value for key, (value, _) in seen.items()}
    settings = {
        "families": {name: used[name] for name in wanted["families"]},
        "sampling_frequency": max(rates, default=wanted["sampling_frequency"] or DEFAULT_RATE),
        "epoch_length": used["epoch_length"],
        **({"conditioned": True} if used["conditioned"] else {}),
        **{key: used[key] for key in FILTERS if used[key] != "off"},
    }
    stated = [source.table.metadata for source in sources if source.table.metadata]
    if cut := [own["parameters"]["events"] for own in stated if "events" in own["parameters"]]:
        events = extraction.events or dict.fromkeys(name for own in cut for name in own)
        settings |= {"events": list(events), "event_offset": used["event_offset"]}
    names = {k: v for own in stated for k, v in own.get("feature_names", {}).items()}
    if names := {name: names[name] for name in wanted["families"] if name in names}:
        settings["feature_names"] = names
    return settings


def stored_trim(sources: Sequence[StoredRecording]) -> float | None:
    """The minutes of wake to which our tables were trimmed when they were extracted."""
    made = [(s.table.metadata["parameters"], s.table.path) for s in sources if s.table.metadata]
    paths = {
        own["trim_wake_epochs"] and own["trim_wake_epochs"] * own["epoch_length"] / 60: path
        for own, path in made
    }
    if len(paths) > 1:
        first, second, *_ = paths.values()
        warn(f"{first} and {second} were extracted with different --trim-wake. Give one here.")
    return next(iter(paths)) if len(paths) == 1 else None


def difference(first: dict[str, Any], second: dict[str, Any]) -> str:
    """The first parameter in which two tables differ, in words."""
    key = next(key for key in first | second if first.get(key) != second.get(key))
    one, other = first.get(key), second.get(key)
    if isinstance(one, dict) and isinstance(other, dict):
        if one.keys() == other.keys():
            return difference(one, other)
        one, other = list(one), list(other)
    return f"with {key} {one}, not {other}"


def _facts(settings: dict[str, Any]) -> dict[str, Any]:
    return settings["families"] | {
        "sampling_frequency": settings["sampling_frequency"] or "native",
        "epoch_length": settings["epoch_length"],
        "conditioned": "conditioned" in settings,
        "event_offset": settings.get("event_offset", "none, on a grid"),
        **{key: settings.get(key, "off") for key in FILTERS},
    }


def _agreed_facts(
    sources: Sequence[StoredRecording], wanted: dict[str, Any], epoch_length: float
) -> dict[str, tuple[Any, FeaturesTable]]:
    """Each fact that matters to the method, and the first table to state it."""
    seen: dict[str, tuple[Any, FeaturesTable]] = {}
    relevant = _facts(wanted)
    for source in sources:
        stored = source.table.metadata.get("parameters")
        facts = _facts(stored) if stored else {"epoch_length": source.epoch_length(epoch_length)}
        for key in (key for key in relevant if key in facts):
            earlier, other = seen.setdefault(key, (facts[key], source.table))
            if facts[key] != earlier:
                how = difference({key: facts[key]}, {key: earlier})
                raise FeaturelabError(
                    f"{source.table.path}: was made {how} as {other.path} was. Extract them alike."
                )
    return seen


def _insists(method: Method, key: str, made: Any, asked: Any) -> bool:
    """Whether the user stated what the tables contradict, rather than leave it to a default."""
    if key == "epoch_length":
        return bool(asked != ReadingOptions.epoch_length)
    if key == "event_offset":
        return bool(asked) or isinstance(made, str)
    if isinstance(asked, dict):
        stated = method.features.get(key, {})
        return any(made["parameters"].get(n) != asked["parameters"].get(n) for n in stated)
    return key in method.features
