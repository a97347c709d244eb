"""Finding the files that a manifest lists, and noticing names that its encoding has garbled."""

import os
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

# Tried in turn, for a manifest that is not UTF-8 and names files that do not exist.
CODE_PAGES = (
    *("cp1251", "cp1250", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256"),
    *("cp932", "gbk", "cp949", "big5", "mac_roman", "cp850"),
)

# Western words seldom have two accents in a row, and never a symbol among their letters.
_GARBLED = re.compile(
    r"(?!ç[ãõ]|[äöü]ß|ñ[áéíó]|ää|öö|éé|°[CF])[^\x00-\x7f]{2}"
    r"|(?<!\w)[Á-ÄÆ-ÇÊ-ÖÙ-ßá-äæ-çê-öù-ÿ](?!\w)"
    r"|[A-Za-z][\u201a-\u201e\u2020-\u2039¡-¬®¯±¹»-¿šžŸƒþðýÞÐÝ][a-z]|[a-z]³[a-z]"
)


class FileFinder:
    """Finds a file as Windows or macOS would, in any letter case. Each folder is listed once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def locate(self, name: str) -> Path:
        """The path as it is written, if there is no such file."""
        written = self._folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (never raises)
        if exists(written):
            return written
        found = Path(written.anchor)
        for part in written.parts[bool(written.anchor) :]:
            alike = [part] if exists(found / part) else self._listing(found).get(_folded(part), [])
            if len(alike) != 1:
                return written
            found /= alike[0]
        return found

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            names: dict[str, list[str]] = {}
            with suppress(OSError, ValueError):
                for path in folder.iterdir():
                    names.setdefault(_folded(path.name), []).append(path.name)
            self._listings[folder] = names
        return self._listings[folder]


def exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (never raises)


def garbled_word(text: str) -> str | None:
    """A word that shows text in another code page to have been read as Western European."""
    return next((word for word in re.split(r"[\s,;|\"]", text) if _GARBLED.search(word)), None)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
