"""A manifest's further columns, as variables to analyse."""

import re
from collections.abc import Collection, Mapping, Sequence

from featurelab.errors import warn
from featurelab.io.discovery.manifest import NO_VALUE
from featurelab.io.sheets import column_key
from featurelab.io.text import parse_number, quoted

Variable = list[int | None] | list[float | None] | list[str | None]

_IDENTIFIER = re.compile(r"0\d+|\d{16,}")  # As a number, 007 would lose its zeros.
_A_CATEGORY = ("none", "-")  # As in "medication: none", where other cells are words too.


def as_variables(
    attributes: Sequence[Mapping[str, str]], taken: Collection[str] = ()
) -> dict[str, Variable]:
    """A value for each night: numbers if every filled cell is one, and None where empty.

    A column whose name is `taken` gets `manifest_` in front.
    """
    names = dict.fromkeys(name for own in attributes for name in own)
    return {
        f"manifest_{name}" if name in taken else name: _typed([a.get(name, "") for a in attributes])
        for name in names
    }


def warn_of_stray_text(attributes: Sequence[Mapping[str, str]]) -> None:
    """One cell such as `about 40` turns a column of numbers into text."""
    for name, values in as_variables(attributes).items():
        texts = [value for value in values if isinstance(value, str)]
        stray = [text for text in texts if parse_number(text) is None]
        if 0 < len(stray) < len(texts) / 2 and not column_key(name).startswith("lights"):
            warn(
                f"the manifest's column {name} holds {quoted(stray[0])} among numbers, so all of "
                "it counts as text. If they are measurements, correct or empty that cell."
            )


def _typed(cells: Sequence[str]) -> Variable:
    filled = {cell for cell in cells if cell.casefold() not in NO_VALUE}
    parsed = {cell: parse_number(cell) for cell in filled if not _IDENTIFIER.fullmatch(cell)}
    numbers = {cell: number for cell, number in parsed.items() if number is not None}
    if len(numbers) < len(filled):
        return [
            cell if cell in filled or cell.casefold() in _A_CATEGORY else None for cell in cells
        ]
    if all(number.is_integer() and abs(number) < 2**53 for number in numbers.values()):
        return [int(numbers[cell]) if cell in filled else None for cell in cells]
    return [numbers.get(cell) for cell in cells]
