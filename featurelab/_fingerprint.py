"""Telling whether a function or an estimator is the one that gave a stored result.

The user's own code counts as it is loaded, with the values that it refers to, and also as it is on
disk, with the modules that it imports. An installed package counts as a whole.
"""

import ast
import copyreg
import dis
import hashlib
import logging
import os
import sys
import types
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from featurelab._sources import file_of, imported_by, package_state
from featurelab._user_code import is_installed, is_outdated, is_users
from featurelab.errors import warn

# Code that uses these names depends on something that we cannot see.
_OPAQUE_CALLS = {"eval", "exec", "__import__", "globals", "input"}
_OPAQUE_NAMES = {
    *("environ", "getenv", "import_module", "subprocess", "CDLL", "urlopen", "connect"),
    *("load", "loadmat", "loadtxt", "genfromtxt", "fromfile", "memmap", "from_pretrained"),
    *("read", "readline", "readlines"),
}
_WRITING_MODES = {"a", "w", "ab", "wb"}
_FRESH_RANDOMNESS = {"default_rng", "RandomState", "Random", "SeedSequence", "seed"}
_LOOKUPS = {"LOAD_GLOBAL", "LOAD_METHOD", "LOAD_ATTR"}
_UNSEEDABLE = {"urandom", "secrets", "SystemRandom", "uuid4", "time_ns", "getpid"}
# What Python and scikit-learn note on a class as it is used.
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}
_LARGEST_FILE = 1 << 28


@dataclass(frozen=True)
class Survey:
    fingerprint: str | None  # None where we cannot tell that it is unchanged.
    uses: frozenset[str]  # The dotted names of the code that it is made of or calls.
    imports: frozenset[str]  # Those, and all that the user's modules import.
    unseeded: bool  # Whether the user's code makes a random generator without a seed,
    draws: bool  # and whether it draws from a global one.


def fingerprint(thing: object) -> str | None:
    return survey(thing).fingerprint


def survey(thing: object) -> Survey:
    walk = _Walk()
    try:
        walk.visit(thing)
    except RecursionError:
        walk.certain = False
    return Survey(
        walk.hash.hexdigest()[:20] if walk.certain else None,
        frozenset(walk.uses),
        frozenset(walk.uses | walk.imports),
        walk.unseeded,
        walk.draws,
    )


def imports_behind(path: str) -> set[str]:
    """The dotted names that importing `path` would lead to, found without running anything."""
    walk, parts = _Walk(), path.split(".")
    for end in range(1, len(parts) + 1):
        walk.source(".".join(parts[:end]))
    return walk.imports


class _Walk:
    def __init__(self) -> None:
        self.hash, self.certain = hashlib.sha256(), True
        self.unseeded = self.draws = False
        self.uses: set[str] = set()
        self.imports: set[str] = set()
        self._files: set[str] = set()
        self._seen: dict[int, tuple[int, object]] = {}  # It holds each, so that no id is reused.

    def visit(self, thing: Any) -> None:
        if thing is None or type(thing) in (bool, int, float, complex, bytes, range, type(...)):
            self._add(thing)
        elif isinstance(thing, str | PurePath):
            self._add(thing)
            self._data_file(str(thing))
        elif type(thing) is tuple:
            self._each(thing)
        elif id(thing) in self._seen:
            self._add("again", self._seen[id(thing)][0])
        else:
            self._seen[id(thing)] = len(self._seen), thing
            self._composite(thing)

    def _composite(self, thing: Any) -> None:
        if type(thing) is list:
            self._each(thing)
        elif type(thing) in (dict, types.MappingProxyType):
            self._each(list(thing.items()))
        elif isinstance(thing, set | frozenset):
            self._each(sorted(thing, key=repr))
        elif type(thing) is np.ndarray and not thing.dtype.hasobject:
            self._add(thing.dtype, thing.shape, hashlib.sha256(thing.tobytes()).digest())
        elif isinstance(thing, types.ModuleType):
            self._module(thing.__name__)
        elif isinstance(thing, types.FunctionType):
            self._function(thing)
        elif isinstance(thing, type):
            self._class(thing)
        elif isinstance(thing, property):
            self._each([thing.fget, thing.fset])
        elif isinstance(thing, cached_property):
            self.visit(thing.func)
        elif isinstance(thing, types.MethodType):
            self._each([thing.__func__, thing.__self__])
        elif callable(thing) and hasattr(thing, "__wrapped__"):  # As by numba, or a cache.
            self._each([type(thing), thing.__wrapped__])
        elif isinstance(thing, classmethod):
            self.visit(thing.__func__)
        elif not isinstance(thing, logging.Logger):
            self._instance(thing)

    def _instance(self, thing: Any) -> None:
        """By what would rebuild it, as pickle and `copy` ask for that."""
        if type(thing).__module__ == "torch" and hasattr(thing, "numpy"):  # Else by its address.
            self._each([type(thing), thing.detach().cpu().tolist()])
            return
        try:
            reduce = copyreg.dispatch_table.get(type(thing))
            parts = reduce(thing) if reduce else thing.__reduce_ex__(4)
        except Exception:
            self.certain = False
            return
        if isinstance(parts, str):
            self._add(parts)
            self._module(getattr(thing, "__module__", None) or type(thing).__module__)
        else:
            self._each([list(part) if isinstance(part, Iterator) else part for part in parts])

    def _class(self, class_: type) -> None:
        self._add(class_.__qualname__)
        self.uses.add(f"{class_.__module__}.{class_.__name__}")
        if self._module(class_.__module__):
            members = vars(class_).items()
            self._each([(name, own) for name, own in members if _is_written(name, own)])
        self._each(class_.__bases__)

    def _function(self, function: Any) -> None:
        self._add(function.__qualname__)
        if self._module(function.__globals__.get("__name__") or "__main__"):
            self._code(function.__code__, function.__globals__)
            self._each([function.__defaults__, function.__kwdefaults__, vars(function)])
        elif "<locals>" not in function.__code__.co_qualname:
            return
        for cell in function.__closure__ or ():
            self.visit(None if cell == types.CellType() else cell.cell_contents)

    def _code(self, code: types.CodeType, namespace: dict[str, Any]) -> None:
        self._add(code.co_code, code.co_names, code.co_varnames, code.co_exceptiontable)
        for constant in code.co_consts:
            if isinstance(constant, types.CodeType):
                self._code(constant, namespace)
            else:
                self.visit(constant)
        steps = [step for step in dis.get_instructions(code) if step.opname != "PUSH_NULL"]
        imported = ""
        for index, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                self._import(imported := step.argval, namespace)
            elif step.opname == "IMPORT_FROM":
                self.source(f"{imported}.{step.argval}")
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                self.certain &= step.argval not in _OPAQUE_CALLS
                self._global(namespace.get(step.argval), code.co_names)
            is_generator = step.opname in _LOOKUPS and step.argval in _FRESH_RANDOMNESS
            self.unseeded |= is_generator and _ends_an_empty_call(steps[index + 1 : index + 3])
        names = set(code.co_names)
        self.unseeded |= bool(names & _UNSEEDABLE)
        self.draws |= "random" in names and not names & _FRESH_RANDOMNESS
        opens = "open" in names and not any(mode in code.co_consts for mode in _WRITING_MODES)
        if opens or names & _OPAQUE_NAMES or any(name.startswith("read_") for name in names):
            self.certain = False

    def _global(self, value: object, names: tuple[str, ...]) -> None:
        """Of a module of the user's, the attributes that the code can name count too."""
        self.visit(value)
        if isinstance(value, types.ModuleType) and is_users(value.__name__):
            for name in filter(vars(value).__contains__, names):
                self._global(getattr(value, name), tuple(n for n in names if n != name))

    def _import(self, name: str, namespace: dict[str, Any]) -> None:
        """An import inside a function, which may not have run yet."""
        if not self.source(name) and name and not namespace.get("__package__"):
            self.uses.add(name)

    def _module(self, name: str) -> bool:
        """Whether it is the user's. A script counts only by what is used of it."""
        if name == "__main__" or name not in sys.modules:
            return True
        if is_users(name):
            self.source(name, sys.modules[name].__file__)
            return True
        self.uses.add(name)
        self._add(name, package_state(name.partition(".")[0]))
        return False

    def source(self, name: str, file: str | None = None) -> bool:
        """Add a module's text and that of all it imports, without running any. False if none."""
        file = file or file_of(name)
        if file is None or is_installed(file):
            self.imports.add(name)
            self._add(name, package_state(name.partition(".")[0]))
            return False
        if file in self._files:
            return True
        self._files.add(file)
        try:
            text = Path(file).read_bytes()
            tree = ast.parse(text if file.endswith(".py") else "")
        except (OSError, SyntaxError, ValueError):
            self.certain = False
            return True
        self._add(text)
        if is_outdated(name, file, text):
            warn(f"{file}: was edited after Python loaded it. Restart Python to use the edit.")
            self.certain = False
        for imported in imported_by(tree, name, is_package=Path(file).stem == "__init__"):
            self.source(imported)
        return True

    def _data_file(self, name: str) -> None:
        if "." in name and os.path.isfile(name):  # noqa: PTH113 (it takes any text)
            if Path(name).stat().st_size < _LARGEST_FILE and os.access(name, os.R_OK):
                self._add(Path(name).read_bytes())
            else:
                self.certain = False

    def _each(self, things: list[Any] | tuple[Any, ...]) -> None:
        self._add(type(things).__name__, len(things))
        for thing in things:
            self.visit(thing)

    def _add(self, *plain: object) -> None:
        self.hash.update(repr(plain).encode(errors="backslashreplace"))


def _ends_an_empty_call(steps: list[dis.Instruction]) -> bool:
    """As `()` and `(None)` do."""
    call, n_arguments = (steps[-1], 1) if steps[0].argrepr == "None" else (steps[0], 0)
    return call.opname in ("PRECALL", "CALL") and call.arg == n_arguments


def _is_written(name: str, member: object) -> bool:
    generated = name.startswith(("__dataclass_", "set_")) and name.endswith(("__", "_request"))
    slot = isinstance(member, types.MemberDescriptorType)
    return not (generated or slot or name in _BOOKKEEPING)
