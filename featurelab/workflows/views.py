"""Matching the columns of many tables to the features that one method wants."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from featurelab.errors import FeaturelabError, note, unknown_choice, warn
from featurelab.features._family import make_family
from featurelab.io.channels import KINDS, canonical_name, channel_kind, spelling_key
from featurelab.io.tables import Night, Table
from featurelab.methods.cohort import Part, View
from featurelab.methods.definition import Method
from featurelab.methods.extraction import DEFAULT_RATE, family_settings, split_column
from featurelab.workflows.inputs import Reading
from featurelab.workflows.table_store import difference


@dataclass(frozen=True)
class Source:
    table: Table
    night: Night

    def epoch_length(self, default: float) -> float:
        if self.table.metadata:
            return self.table.metadata["parameters"]["epoch_length"]
        steps = np.diff(self.night.onsets) / np.diff(self.night.epochs)
        return round(float(np.median(steps)), 3) if steps.size and steps.min() > 0 else default


def make_view(method: Method, nights: Sequence[Sequence[Source]], reading: Reading) -> View:
    sources = [source for night in nights for source in night]
    settings = _settings(method, sources, reading)
    times = [source.table.metadata.get("seconds") for source in sources]
    seconds = None if None in times else sum(filter(None, times))
    if method.is_network:
        channels = sources[0].table.metadata["parameters"]["channels"]
        parts = [[Part(s.table.path, s.night.rows, (), np.arange(0))] for s in sources]
        return View(channels, parts, channels, settings, seconds)

    # Nights whose tables have the same columns are matched once.
    kinds = {_layout(night): night for night in nights}
    asked = reading.channel_names or method.features.get("channels", ())
    offered = {key: _offered(method, night, asked) for key, night in kinds.items()}
    columns, channels, renamed = _common_columns(method, offered, kinds)
    place = {column: index for index, column in enumerate(columns)}
    matches = {}
    for key, night in kinds.items():
        used = [
            [c for c in source.table.columns if renamed[key].get(c) in place] for source in night
        ]
        matches[key] = [
            (tuple(u), np.array([place[renamed[key][c]] for c in u], int)) for u in used
        ]
    parts = [
        [
            Part(source.table.path.absolute(), source.night.rows, *match)
            for source, match in zip(night, matches[_layout(night)], strict=True)
        ]
        for night in nights
    ]
    families = dict.fromkeys(split_column(column)[1] for column in columns)
    settings["families"] = {n: s for n, s in settings["families"].items() if n in families}
    if "" in families:
        note(f"{method.name}: the columns name no family, so it uses all {len(columns)}.")
    elif lacking := [name for name in method.features["families"] if name not in families]:
        note(f"{method.name}: going without {', '.join(lacking)}, which the tables do not hold.")
    return View(columns, parts, channels, settings, seconds)


def table_channels(columns: Sequence[str], asked: Sequence[str], where: object) -> list[str]:
    """Those of a table's channels that were asked for, in any spelling; by default all."""
    held = list(dict.fromkeys(split_column(column)[0] for column in columns))
    chosen = []
    for name in asked if any(held) else ():
        key = spelling_key(canonical_name(name))
        matching = [channel for channel in held if spelling_key(canonical_name(channel)) == key]
        if name.upper() in KINDS:
            matching += [channel for channel in held if channel_kind(channel) == name.upper()]
        if not matching:
            raise unknown_choice("channel", name, held, where=where)
        chosen.append(matching[0])
    return list(dict.fromkeys(chosen)) or held


def _layout(night: Sequence[Source]) -> tuple[int, ...]:
    return tuple(id(source.table.columns) for source in night)


def _offered(method: Method, night: Sequence[Source], asked: Sequence[str]) -> dict[str, list[str]]:
    """For each channel, the night's columns that the method can use, in its order of families."""
    path, families = night[0].table.path, method.features["families"]
    held = {column: split_column(column) for source in night for column in source.table.columns}
    named = sorted({family for _, family, _ in held.values() if family})
    if held and not named:
        return {"": list(held)}
    usable = [column for family in families for column in held if held[column][1] == family]
    if not usable:
        raise FeaturelabError(
            f"{path}: holds {', '.join(named) or 'no'} features, and {method.name} needs "
            f"{' or '.join(families)}. Extract those, or give the recordings."
        )
    # Extraction has already chosen the channels of a table that it made just now.
    channels = table_channels(usable, () if night[0].table.cached else asked, path)
    return {channel: [c for c in usable if held[c][0] == channel] for channel in channels}


def _common_columns(
    method: Method, offered: dict[Any, dict[str, list[str]]], kinds: dict[Any, Sequence[Source]]
) -> tuple[list[str], list[str], dict[Any, dict[str, str]]]:
    """The view's columns and channels, and for each layout what its own columns count as."""
    reference, *_ = offered.values()
    first_path = next(iter(kinds.values()))[0].table.path
    channels, renamed = list(reference), {}
    for key, own in offered.items():
        path = kinds[key][0].table.path
        if len(own) != len(channels):
            raise FeaturelabError(
                f"{path}: has the channels {', '.join(own)}, and {first_path} has "
                f"{', '.join(channels)}. Choose those in common with --channel."
            )
        if set(own) != set(channels):
            warn(f"{path}: its {', '.join(own)} stands in for {', '.join(channels)}.")
        counts_as = zip(own, own if set(own) == set(channels) else channels, strict=True)
        renamed[key] = {c: new + c.removeprefix(old) for old, new in counts_as for c in own[old]}
    columns = [column for channel in channels for column in reference[channel]]
    held = {key: set(names.values()) for key, names in renamed.items()}
    shared = set.intersection(*({split_column(c)[1] for c in names} for names in held.values()))
    columns = [column for column in columns if split_column(column)[1] in shared]
    for key, names in held.items():
        odd = {name for name in names if split_column(name)[1] in shared} ^ set(columns)
        if odd or not columns:
            raise FeaturelabError(
                f"{kinds[key][0].table.path} and {first_path} differ in the features for "
                f"{method.name}, such as {min(odd or names)}. Extract them alike."
            )
    return columns, channels, renamed


def _settings(method: Method, sources: Sequence[Source], reading: Reading) -> dict[str, Any]:
    """The extraction that made the tables. Those from elsewhere are taken to follow the method."""
    wanted = method.extraction(reading.epoch_length).settings()
    seen: dict[str, tuple[Any, Table]] = {}
    rates = set()
    for source in sources:
        facts: dict[str, Any] = {"epoch_length": source.epoch_length(reading.epoch_length)}
        if stored := source.table.metadata.get("parameters"):
            facts["sampling_frequency"] = stored["sampling_frequency"] or "native"
            facts |= {n: s for n, s in stored["families"].items() if n in wanted["families"]}
            rates.add(source.table.metadata["sampling_frequency"])
        for key, value in facts.items():
            earlier, other = seen.setdefault(key, (value, source.table))
            if value != earlier:
                raise FeaturelabError(
                    f"{source.table.path}: was made {difference({key: value}, {key: earlier})} as "
                    f"{other.path} was. Extract them alike."
                )
    defaults: dict[str, Any] = {
        name: family_settings(make_family(name, {})) for name in wanted["families"]
    }
    defaults |= {"sampling_frequency": DEFAULT_RATE, "epoch_length": 30}
    asked = wanted["families"] | {
        key: wanted[key] or "native" for key in wanted if key != "families"
    }
    for key, (value, table) in seen.items():
        if value != asked[key]:
            made = f"{table.path}: was made {difference({key: value}, {key: asked[key]})}"
            if asked[key] != defaults[key]:
                raise FeaturelabError(f"{made} as {method.name} asks. Give the recordings instead.")
            note(f"{made}; {method.name} takes it as it is.")
    if len(rates) > 1:
        listed = ", ".join(f"{rate:g}" for rate in sorted(rates))
        problem = f"the recordings are at {listed} Hz, and {method.name} keeps their native rates"
        if method.is_network:
            raise FeaturelabError(f"{problem}. Set features.sampling_frequency to one rate.")
        warn(f"{problem}, on which its features depend. Set features.sampling_frequency.")
    return {
        "families": {n: seen[n][0] if n in seen else s for n, s in wanted["families"].items()},
        "sampling_frequency": max(rates, default=wanted["sampling_frequency"] or DEFAULT_RATE),
        "epoch_length": seen["epoch_length"][0],
    }
