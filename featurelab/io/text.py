"""Opening input files, and decoding text as people and their programs save it."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from featurelab.errors import FeaturelabError
from featurelab.io.limits import check_lines, check_size

# The UTF-32 marks come first, because one of them begins with a UTF-16 mark.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d*)?|[.,]\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)


@contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    """Open a file unbuffered, and turn whatever the system says into our own error."""
    try:
        if path.is_dir():
            raise FeaturelabError(f"{path}: is a folder. Name a file in it.")
        if not path.is_file():
            raise FeaturelabError(f"{path}: no such file. Check the path.")
        with path.open("rb", buffering=0) as file:
            yield file
    except OSError as error:
        raise FeaturelabError(
            f"{path}: cannot be read ({error.strerror or error}). Check its permissions and drive."
        ) from error


def read_head(path: Path, n_bytes: int = 256) -> bytes:
    with open_input(path) as file:
        return file.read(n_bytes)


def read_text(path: str | Path, code_page: str | None = None) -> str:
    """The text of a file, without a byte-order mark and with "\\n" ending its lines."""
    path = Path(path)
    with open_input(path) as file:
        check_size(path.stat().st_size, path)
        content = file.read()
    encoding = _wide_encoding(content) or code_page
    try:
        text = content.decode(encoding) if encoding else decode(content)
    except UnicodeDecodeError as error:
        raise FeaturelabError(
            f"{path}: is damaged {encoding} text (byte {error.start}). Save it again as UTF-8."
        ) from error
    # Old Windows programs end a file with Ctrl-Z, or pad it with NULs.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise FeaturelabError(f"{path}: is not a text file. Check that this is the right file.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_lines(text.count("\n"), path)
    return text


def is_in_code_page(path: Path) -> bool:
    """Whether `read_text` has to assume the Western code page for this file."""
    content = path.read_bytes()
    return not _wide_encoding(content) and decode(content).encode() != content


def encoding_of(head: bytes) -> str:
    """That of a text that begins with these bytes, which may end in the middle of a letter."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _wide_encoding(head) or "cp1252"
    return _wide_encoding(head) or "utf-8"


def decode(content: bytes) -> str:
    """UTF-8 where the bytes are valid as such, else the Western Windows code page."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1")


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma, or None."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def folded(text: str) -> str:
    """Without case and accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def quoted(text: str) -> str:
    """A value from a file, short enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a NUL in every other byte.
    even, odd = content[0:512:2], content[1:512:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None
