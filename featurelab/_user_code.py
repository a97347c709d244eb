"""Finding a user's own functions and classes by their import paths."""

import importlib
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from featurelab.errors import FeaturelabError, first_line

_FileState = tuple[str, int, int] | None

_WORKING_FOLDER = ""  # As an entry of sys.path.
_LIBRARIES = sysconfig.get_path("stdlib"), Path(__file__).parent
# The user's modules that were first imported here, and so may be imported afresh.
_imported: dict[str, tuple[Path, _FileState]] = {}
# For each file, its text when we first met the module, and that loading of the module.
_first_met: dict[str, tuple[bytes, object]] = {}


def import_object(path: str, kind: str = "object") -> Any:
    """What a path such as `mine.line_length` names, looked for in the working folder too."""
    if _WORKING_FOLDER not in sys.path:
        sys.path.append(_WORKING_FOLDER)  # Last, lest a stray `signal.py` hide the real one.
    _forget_edited_modules()
    before, writes_none = set(sys.modules), sys.dont_write_bytecode
    if path.partition(".")[0] not in before:
        importlib.invalidate_caches()
    # Python takes compiled code for current after an edit that keeps the second and the size.
    sys.dont_write_bytecode = True
    try:
        return resolve_name(path)
    except FeaturelabError:
        raise
    except Exception as error:
        raise FeaturelabError(
            f"the {kind} {path!r} cannot be imported ({first_line(error)}). Check the path, and "
            "that its package is installed or its file is in the working folder."
        ) from error
    finally:
        sys.dont_write_bytecode = writes_none
        for name in filter(is_users, sys.modules.keys() - before):
            _imported[name] = Path.cwd(), _file_state(name)


def import_path(thing: Any) -> str | None:
    """By which another process finds a function or class. A notebook's or a lambda has none."""
    module, name = getattr(thing, "__module__", None), getattr(thing, "__qualname__", "<")
    if module in (None, "__main__") or "<" in name:
        return None
    try:
        return f"{module}.{name}" if resolve_name(f"{module}:{name}") is thing else None
    except (ImportError, AttributeError, ValueError):
        return None


def is_within(path: str, packages: Iterable[str]) -> bool:
    """Whether a dotted name is one of these, or lies inside one."""
    return any(f"{path}.".startswith(f"{package}.") for package in packages)


def is_users(module: str) -> bool:
    """Whether a loaded module is one that the user may be editing, and no installed package."""
    namespace = getattr(sys.modules.get(module), "__dict__", {})
    file = namespace.get("__file__")
    return isinstance(file, str) and not is_installed(file)


@cache
def is_installed(file: str) -> bool:
    path = Path(file)
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or any(path.is_relative_to(folder) for folder in _LIBRARIES)


def is_outdated(module: str, file: str, text: bytes) -> bool:
    """Whether a module is known to have been loaded from another text than its file now has."""
    loading = getattr(sys.modules.get(module), "__spec__", None)
    old_text, old_loading = _first_met.get(file, (text, loading))
    if text != old_text and loading and (old_loading is None or old_loading is loading):
        return True
    _first_met[file] = text, loading
    return False


def user_modules_state() -> tuple[_FileState, ...]:
    """Differs once one of the user's loaded modules is edited, which outdates idle workers."""
    states = (_file_state(name) for name in sorted(sys.modules) if is_users(name))
    return tuple(filter(None, states))


def _forget_edited_modules() -> None:
    if any(then != (Path.cwd(), _file_state(name)) for name, then in _imported.items()):
        for name in _imported:
            sys.modules.pop(name, None)
        _imported.clear()


def _file_state(module: str) -> _FileState:
    try:
        file = str(sys.modules[module].__file__)
        status = Path(file).stat()
    except (KeyError, OSError):
        return None
    return file, status.st_mtime_ns, status.st_size
