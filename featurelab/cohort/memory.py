"""What an output folder remembers: a recording keeps its name and settings until others are named.

A setting is named by an option, or by a cell of a manifest or of a table that has changed since the
last run. A cell that says what it said before undoes nothing that was set in between.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from featurelab.cohort.gathering import some_of
from featurelab.cohort.recognising import recognise
from featurelab.cohort.scoring import HYPNOGRAM_OPTIONS
from featurelab.cohort.source import COLUMN, Source
from featurelab.errors import note, warn
from featurelab.runtime.identity import Identity
from featurelab.runtime.recording_folder import RecordingFolder

_Source = TypeVar("_Source", bound=Source)
Settings = dict[str, Any]

SCORING = ("hypnogram", *HYPNOGRAM_OPTIONS)


@dataclass(frozen=True)
class Asked:
    """What a command line names for all of its recordings."""

    options: Settings = field(default_factory=dict)  # As JSON, and None where not given.
    defaults: Settings = field(default_factory=dict)
    channels: bool = False  # Whether the option is given, so that the sources have its value.
    hypnogram: bool = False


@dataclass(frozen=True)
class Placed(Generic[_Source]):
    name: str
    source: _Source  # With the subject, columns, channels and hypnogram that it is to have.
    settings: Settings  # Those, and the options.
    fingerprint: str | None  # By which the folder knew it before.


def place(
    sources: Sequence[_Source], folder: RecordingFolder, asked: Asked, inputs: Iterable[Path]
) -> list[Placed[_Source]]:
    """Call it while holding the folder. It refuses if a file of the user's is in the way."""
    placed, changes, kept = [], defaultdict(list), {}
    recognised = recognise(sources, folder, inputs)
    for source, (name, record, is_certain) in zip(sources, recognised, strict=True):
        then = _brought_along(remembered(record), source)
        memory = _next_memory(source, then, asked)
        before, now = then["settings"], memory["settings"]
        for key in before | now if record else ():
            if (old := before.get(key, before.get(COLUMN + key))) != now.get(key):
                changes[key].append((name, old, now.get(key)))
        if own := _only_remembered(now, source, asked):
            kept[name] = own
        if is_certain and (Identity(*record["identity"]) != source.identity):
            folder.amend(name, {"identity": source.identity, "memory": then})
        source = replace(_with_settings(source, now), memory=memory)
        placed.append(Placed(name, source, now, record.get("fingerprint") if is_certain else None))
    _announce(changes, kept)
    return placed


def remembered(record: Mapping[str, Any]) -> dict[str, Any]:
    """A record's memory. Of one that versions 0.1 and 0.2 wrote, as much as can be told."""
    if record.get("memory"):
        return record["memory"]
    summary, source = record.get("summary", {}), record.get("source", {})
    row, attributes = summary.get("row", summary), (source or summary).get("attributes", {})
    columns = {COLUMN + name: cell for name, cell in attributes.items()}
    settings = {"subject": row.get("subject"), "channels": source.get("channels")}
    if row is summary:
        settings["model"] = row.get("model")
    for key in ("lights_off", "lights_on"):
        if row.get(f"{key}_source") == "option":
            settings[key] = row[f"{key}_s"]
    settings = {key: value for key, value in settings.items() if value not in (None, "", [])}
    return {"path": source.get("path"), "settings": settings | columns, "listed": columns}


def _next_memory(source: Source, then: Mapping[str, Any], asked: Asked) -> dict[str, Any]:
    """`listed` and `stored` are what a manifest and the source's own files said last."""
    facts, before = source.facts(), then["settings"]
    by_option = {*HYPNOGRAM_OPTIONS} & facts.keys()
    if asked.channels:
        by_option.add("channels")
    if asked.hypnogram or (source.entry and not source.entry.has_recording):
        by_option.add("hypnogram")
    listed, manifest = then.get("listed", {}), then.get("manifest")
    if source.manifest:
        manifest = os.path.realpath(source.manifest)
        # A cell that is gone from the same manifest was emptied. Another may just not have it.
        is_another = manifest != then.get("manifest")
        listed = {key: cell for key, cell in listed.items() if is_another or key in by_option}
        listed |= {key: value for key, value in facts.items() if key not in by_option}
    renamed = by_option | _differing(then.get("listed", {}), listed)
    if source.stored and then.get("stored"):
        renamed |= _differing(then["stored"], source.stored)
    # A column speaks for the option of its name, but one called `model` is about the recorder.
    renamed |= {key.removeprefix(COLUMN) for key in renamed - {COLUMN + "model"} if facts.get(key)}
    if "hypnogram" in renamed and facts.get("hypnogram") != before.get("hypnogram"):
        renamed.update(HYPNOGRAM_OPTIONS)
    # What is only guessed from the names of files is guessed anew each time.
    is_stated = source.manifest or source.stored
    settings = asked.defaults | {k: v for k, v in facts.items() if is_stated or k in by_option}
    settings |= {key: value for key, value in before.items() if key not in renamed}
    settings |= {key: value for key, value in asked.options.items() if value is not None}
    return {
        "path": then["path"],
        "anonymous": source.anonymous,
        "settings": settings,
        "manifest": manifest,
        "listed": listed,
        "stored": dict(source.stored or then.get("stored", {})),
    }


def _differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> set[str]:
    return {key for key in {*one, *other} if one.get(key) != other.get(key)}


def find_hypnogram(stored: str, old_path: str | None, recording: Path) -> Path | None:
    """Where the hypnogram is now: it may have moved with its recording."""
    places, folder = [stored], recording.parent.resolve()
    if old_path and Path(old_path).anchor == Path(stored).anchor:
        relative = os.path.relpath(stored, Path(old_path).parent)
        places.insert(0, os.path.normpath(folder / relative))
    unmoved = old_path == str(folder / recording.name)
    return next(filter(Path.exists, map(Path, [stored] if unmoved else places)), None)


def _brought_along(memory: dict[str, Any], source: Source) -> dict[str, Any]:
    """The memory with the paths that the recording and its hypnogram have now."""
    settings = dict(memory["settings"])
    if source.entry and (stored := settings.get("hypnogram")):
        if found := find_hypnogram(stored, memory["path"], source.entry.recording):
            settings["hypnogram"] = str(found)
        else:
            settings = {k: v for k, v in settings.items() if k not in SCORING}
            if not source.entry.hypnogram:
                warn(f"{source}: its hypnogram {stored} is gone. Give it with --hypnogram.")
    return memory | {"path": str(source.path or "") or memory["path"], "settings": settings}


def _only_remembered(settings: Settings, source: Source, asked: Asked) -> Settings:
    """What this run would not have had without the folder, and has not overruled."""
    options = {key: value for key, value in asked.options.items() if value is not None}
    unaided = asked.defaults | source.facts() | options
    overruled = {COLUMN + key for key in settings}
    return {k: v for k, v in settings.items() if unaided.get(k) != v and k not in overruled}


def _with_settings(source: _Source, settings: Settings) -> _Source:
    facts = source.facts()
    now = facts | settings
    if entry := source.entry:
        if now.get("hypnogram") != facts.get("hypnogram") and entry.scoring is None:
            entry = replace(entry, hypnogram=Path(now["hypnogram"]))
        reading: dict[str, Any] = {key: now.get(key) for key in HYPNOGRAM_OPTIONS}
        source = replace(source, entry=replace(entry, **reading))
    columns = {k.removeprefix(COLUMN): v for k, v in now.items() if k.startswith(COLUMN)}
    return source.described(now.get("subject"), columns, tuple(now.get("channels", ())))


def _announce(
    changes: Mapping[str, Sequence[tuple[str, Any, Any]]], kept: Mapping[str, Settings]
) -> None:
    if kept:
        name, settings = next(iter(kept.items()))
        listed = some_of(f"{_title(key)} {_text(value)}" for key, value in settings.items())
        others = f" So it is for {len(kept) - 1:,} more." if len(kept) > 1 else ""
        note(f"{name} keeps what it was given before: {listed}.{others}")
    for key, own in changes.items():
        replaced = [change for change in own if change[1] not in (None, "")]
        name, old, new = (replaced or own)[0]
        others = f", and so it does for {len(own) - 1:,} more" if len(own) > 1 else ""
        say = warn if replaced and not key.startswith(COLUMN) else note
        say(f"{name}: {_title(key)} changes from {_text(old)} to {_text(new)}{others}.")


def _title(key: str) -> str:
    return key.removeprefix(COLUMN) if key.startswith(COLUMN) else key.replace("_", " ")


def _text(value: object) -> str:
    if isinstance(value, list):
        return "+".join(value)
    if isinstance(value, float):
        return f"{value:g}"
    return str(value or "none")
