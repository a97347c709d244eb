"""The report's figures and tables as files of their own."""

import hashlib
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from featurelab.io.atomic import write_text
from featurelab.io.csv_files import write_csv
from featurelab.report._blocks import Block, Chart, Table
from featurelab.report._wording import printable

_LEDGER = ".report-files.json"
_OWN_NAME = re.compile(r"figures/[\w-]+\.svg|tables/[\w-]+\.csv")


def file_stem(name: str) -> str:
    """Safe on any file system, and distinct even where the system ignores case."""
    stem = "-".join(re.findall("[a-z0-9]+", name.lower()))[:40]
    if stem == name:
        return stem
    return f"{stem}-{_digest(name.encode(errors='backslashreplace'))[:8]}".lstrip("-")


def export(folder: Path, blocks: Iterable[Block]) -> None:
    """Write the files, and remove those of the last report that this one has no use for."""
    names = []
    for block in blocks:
        if isinstance(block, Chart):
            names.append(f"figures/{block.name}.svg")
            write_text(folder / names[-1], block.svg)
        elif isinstance(block, Table) and (records := list(block.records())):
            names.append(f"tables/{block.name}.csv")
            rows = (map(_as_text, record.values()) for record in records)
            write_csv(folder / names[-1], map(printable, records[0]), rows)
    for name, digest in _read_ledger(folder).items():
        with suppress(OSError):
            # A file that was edited since has become the user's.
            if name not in names and _digest((folder / name).read_bytes()) == digest:
                (folder / name).unlink()
    ledger = {name: _digest((folder / name).read_bytes()) for name in names}
    write_text(folder / _LEDGER, json.dumps(ledger, indent=1))


def _read_ledger(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, AttributeError):
        ledger = json.loads((folder / _LEDGER).read_bytes())
        return {name: digest for name, digest in ledger.items() if _OWN_NAME.fullmatch(name)}
    return {}


def _as_text(value: object) -> object:
    return printable(value) if isinstance(value, str) else value


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
