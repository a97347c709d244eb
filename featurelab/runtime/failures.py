"""A folder's list of failed recordings, which outlasts the runs that do not try them again."""

import csv
import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol, TypedDict

from featurelab.io.atomic import write_text
from featurelab.io.csv_files import plain_text, write_csv
from featurelab.io.ownership import Standing, discard, standing
from featurelab.runtime.folder_kinds import EVALUATE, commands_in
from featurelab.runtime.folders import Failures, moving
from featurelab.runtime.identity import Identity

FAILURES = "_failed.csv"  # The underscore hides it from pandas.read_parquet(folder).
_ORIGINS = ".failed.json"


class _Source(Protocol):
    @property
    def identity(self) -> Identity: ...

    def files(self) -> list[Path]: ...


class _Origin(TypedDict):
    path: str
    content: str | None
    inputs: list[str]  # Of the command in which it failed.
    evaluated: bool  # Whether that was `evaluate`, which may share its folder with another.


def update_failures(
    folder: Path,
    failures: Failures,
    sources: Sequence[_Source],
    named: Iterable[Path],
    *,
    afresh: bool = False,
    evaluated: bool = False,
) -> None:
    """An earlier failure stays, unless its recording or the inputs that listed it came again.

    With `afresh`, this run states the whole cohort, and none of its own command's stays.
    """
    inputs = [os.path.realpath(path) for path in named]
    tried = {str(source): source for source in sources}
    paths = {*inputs, *(os.path.realpath(path) for own in sources for path in own.files())}
    contents = {source.identity.content for source in sources}
    names = {Path(path).name for path in paths}

    def came_again(path: str) -> bool:
        """In its place, or under its name if it is no longer there."""
        return path in paths or (Path(path).name in names and not Path(path).exists())

    def is_settled(key: str, origin: _Origin) -> bool:
        if origin["evaluated"] != evaluated:
            return False
        moved = origin["content"] in contents and not Path(origin["path"]).exists()
        listed_again = bool(origin["inputs"]) and all(map(came_again, origin["inputs"]))
        # A missing file's namesake is another recording, unless the whole cohort has moved.
        is_tried = origin["path"] in paths if origin["inputs"] else came_again(origin["path"])
        return afresh or key in tried or is_tried or moved or listed_again

    earlier, stored = listed_failures(folder), _stored_origins(folder)
    # Earlier versions kept no origins, and their list is that of the command that wrote there.
    of_evaluate = evaluated and commands_in(folder) <= {EVALUATE}
    origins = {key: stored.get(key) or _origin(key, None, [], of_evaluate) for key in earlier}
    origins = {key: own for key, own in origins.items() if not is_settled(key, own)}
    origins |= {key: _origin(key, tried.get(key), inputs, evaluated) for key in failures}
    if origins:
        causes = earlier | failures
        rows = [(key, causes[key]) for key in sorted(origins)]
        write_csv(folder / FAILURES, ["recording", "cause"], rows)
        write_text(folder / _ORIGINS, json.dumps(origins))
        return
    for path in (folder / FAILURES, folder / _ORIGINS):
        with moving(path):
            discard(path)


def listed_failures(folder: Path) -> Failures:
    path = folder / FAILURES
    with suppress(OSError, ValueError, csv.Error):
        if standing(path) is not Standing.FOREIGN:
            with path.open(encoding="utf-8-sig", newline="") as file:
                _, *rows = csv.reader(file)
            return {plain_text(key): plain_text(cause) for key, cause, *_ in rows}
    return {}


def _origin(key: str, source: _Source | None, inputs: list[str], evaluated: bool) -> _Origin:
    path = os.path.realpath(source.files()[0] if source else key)
    content = source.identity.content if source else None
    return {"path": path, "content": content, "inputs": inputs, "evaluated": evaluated}


def _stored_origins(folder: Path) -> dict[str, _Origin]:
    with suppress(OSError, ValueError):
        return json.loads((folder / _ORIGINS).read_bytes())
    return {}
