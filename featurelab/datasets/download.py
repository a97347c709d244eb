"""Fetching a public data set into a folder, with a manifest that is ready to evaluate."""

import csv
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from featurelab.datasets.catalog import DATASETS, manifest_path
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.io.atomic import write_text
from featurelab.io.discovery.pairing import MANIFEST_NAME
from featurelab.io.ownership import Standing, standing
from featurelab.io.text import read_text

OnMessage = Callable[[str], None]
OnProgress = Callable[[str, int, int], None]

# Version 0.1 listed these, though they lack the channel or do not exist.
_WITHDRAWN_ROW = re.compile(r"n(6|7|9|12)\.edf,.*,F4-C4,normal|\d/\d\.rec,.*,isruc-s2-\d,rk")
_BY_HAND = "ISRUC has to be downloaded by hand, from https://sleeptight.isr.uc.pt."


def fetch(
    name: str,
    folder: str | Path,
    *,
    subjects: int | None = None,
    base_url: str | None = None,
    on_message: OnMessage | None = None,
    on_progress: OnProgress | None = None,
) -> Path:
    """Download what `folder` lacks of a data set, and return the manifest written there.

    `subjects` takes the first few, with all their nights. `on_progress` is called with a file's
    name, its bytes so far and its size. For ISRUC, only the manifest is written.
    """
    name, folder = name.strip().lower(), Path(folder)
    say = on_message or _ignore
    if name == "isruc":
        raise FeaturelabError(
            f"{_BY_HAND} Fetch isruc-s1, isruc-s2 or isruc-s3 for the steps and a manifest."
        )
    if name not in DATASETS:
        raise unknown_choice("data set", name, DATASETS)
    if subjects is not None and subjects < 1:
        raise FeaturelabError(f"--subjects is {subjects}. Ask for at least 1.")

    dataset = DATASETS[name]
    lines = read_text(manifest_path(name)).splitlines()
    rows = list(csv.DictReader(lines))
    people = list(dict.fromkeys(row["subject"] for row in rows))
    chosen = people[:subjects]
    taken = [index for index, row in enumerate(rows) if row["subject"] in chosen]
    files = [rows[index][column] for index in taken for column in ("hypnogram", "recording")]
    whole_size = f" The whole set is {dataset.size}." if dataset.size else ""
    say(f"{dataset.title}: {len(chosen)} of {len(people)} subjects.{whole_size}")
    say(f"Licence: {dataset.licence}. Please cite {dataset.credit}.")

    if dataset.slug:
        _download(dataset.slug, files, folder, base_url, say, on_progress or _ignore)
    else:
        n_present = sum((folder / file).is_file() for file in files)
        say(
            f"{_BY_HAND} Unpack each subject's archive into {folder}, so that it holds "
            f"{files[1]}, {files[0]} and so on. {n_present} of the {len(files)} files are there."
        )
    if dataset.note:
        say(dataset.note)
    manifest = _free_manifest_path(folder, name, lines, say)
    write_text(manifest, "\n".join([lines[0], *(lines[index + 1] for index in taken), ""]))
    return manifest


def _download(
    slug: str,
    files: list[str],
    folder: Path,
    base_url: str | None,
    say: OnMessage,
    on_progress: OnProgress,
) -> None:
    from featurelab.datasets.mirror import PHYSIONET, Mirror

    mirror = Mirror(PHYSIONET if base_url is None else base_url, slug, say)
    missing = [file for file in files if not mirror.has_same(file, folder / file)]
    if len(missing) < len(files):
        say(f"{len(files) - len(missing)} of {len(files)} files are already here and intact.")
    if missing:
        size = mirror.total_size(missing)
        say(f"Downloading {len(missing)} files, {_in_words(size)}.")
    for number, file in enumerate(missing, 1):
        label = f"{Path(file).name} ({number}/{len(missing)})"
        mirror.download(file, folder / file, partial(on_progress, label))


def _free_manifest_path(folder: Path, name: str, lines: list[str], say: OnMessage) -> Path:
    """`manifest.csv`, unless that was edited or is another data set's."""
    path, attempt = folder / MANIFEST_NAME, 0
    while path.is_file() and not _is_as_fetched(path, lines):
        say(f"{path} was edited or lists other files, so it is left as it is.")
        attempt += 1
        path = folder / (f"{name}.csv" if attempt == 1 else f"{name}-{attempt}.csv")
    return path


def _is_as_fetched(path: Path, lines: list[str]) -> bool:
    found = [line for line in read_text(path).splitlines() if not _WITHDRAWN_ROW.fullmatch(line)]
    return found == lines[: len(found)] and standing(path) is not Standing.CHANGED


def _in_words(n_bytes: int | None) -> str:
    if n_bytes is None:
        return "of a size that the server does not give"
    return f"{n_bytes / 1e9:.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.1f} MB"


def _ignore(*_: object) -> None:
    pass
