"""Results as plain text."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> str:
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligned = (
        "  ".join(
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        for line in lines
    )
    return "\n".join(line.rstrip() for line in aligned)


def features(paths: Sequence[Path], out: Path) -> str:
    return f"{counted(len(paths), 'features table')} in {out}"


def description(described: Mapping[str, Any]) -> str:
    lines = []
    for kind, facts in described.items():
        if kind == "recording":
            shown = dict(facts)
            channels = shown.pop("channels")
        else:
            channels = None
            shown = {key: value for key, value in facts.items() if value is not None}
        lines += [f"{kind.capitalize()}:", *_outline(shown, "  ")]
        if channels:
            keys = ["label", "kind", "unit", "rate_hz", "samples"]
            rows = ([_plain(channel[key]) for key in keys] for channel in channels)
            lines += ["", *(f"  {line}" for line in table(keys, rows, text_columns=3).splitlines())]
    return "\n".join(lines)


def _outline(facts: Mapping[str, Any], indent: str) -> Iterable[str]:
    for key, value in facts.items():
        if isinstance(value, dict) and any(isinstance(v, dict) and v for v in value.values()):
            yield f"{indent}{key}:"
            yield from _outline(value, indent + "  ")
        else:
            yield f"{indent}{key}: {_plain(value)}"


def _plain(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(str(v) if isinstance(v, list) else _plain(v) for v in value) or "none"
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) < 10 else f"{value:.1f}"
    return "-" if value is None else str(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
