"""The container of a model: a zip file of JSON and arrays, none of which can run code.

`model.json` holds a tree of plain values, in which an object with one of these keys stands for
something else: "$array" names a .npy member, "$record" one of our dataclasses, and "$estimator" a
scikit-learn estimator stored by skops.
"""

import dataclasses
import io
import json
import warnings
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from featurelab.errors import FeaturelabError, first_line, warn
from featurelab.io.skops_import import skops_io
from featurelab.io.text import open_input
from featurelab.io.versions import FORMAT_VERSIONS, require_readable

_INDEX = "model.json"
_MOST_BYTES = 8 << 30
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError)


def pack(content: Mapping[str, Any], records: Mapping[str, type]) -> bytes:
    members: dict[str, bytes] = {}
    record_names = {record: name for name, record in records.items()}

    def member(suffix: str, data: bytes) -> str:
        name = f"{len(members)}.{suffix}"
        members[name] = data
        return name

    def encode(value: Any) -> Any:
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            np.save(buffer := io.BytesIO(), value, allow_pickle=False)
            return {"$array": member("npy", buffer.getvalue())}
        if isinstance(value, list | tuple):
            return [encode(item) for item in value]
        if isinstance(value, Mapping):
            return {key: encode(item) for key, item in value.items()}
        if type(value) in record_names:
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return {"$record": record_names[type(value)], **encode(fields)}
        return {"$estimator": member("skops", _pack_estimator(value))}

    index = {"format_version": FORMAT_VERSIONS["model"], **encode(content)}
    members[_INDEX] = json.dumps(index, indent=1).encode()
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def is_model(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _INDEX in archive.namelist()
    except (OSError, *_DAMAGE):
        return False


def unpack(
    path: Path, records: Mapping[str, type], trusted: Collection[str], *, only: str | None = None
) -> Any:
    """The content, or `only` one key of it. An estimator may hold only `trusted` types."""

    def decode(value: Any) -> Any:
        if isinstance(value, list):
            return [decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "$array" in value:
            return np.load(io.BytesIO(archive.read(value["$array"])), allow_pickle=False)
        if "$estimator" in value:
            return _unpack_estimator(archive.read(value["$estimator"]), trusted, path)
        fields = {key: decode(item) for key, item in value.items() if key != "$record"}
        return records[value["$record"]](**fields) if "$record" in value else fields

    try:
        with open_input(path) as file, zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError("it unpacks to more than 8 GiB")
            index = json.loads(archive.read(_INDEX))
            require_readable("model", index["format_version"], path)
            return decode(index[only] if only else index)
    except FeaturelabError:
        raise
    except (*_DAMAGE, AttributeError, ImportError, RuntimeError) as error:
        raise FeaturelabError(
            f"{path}: is not a featurelab model, or is damaged ({first_line(error)}). "
            "Give a file that `featurelab train` wrote."
        ) from error


def _pack_estimator(estimator: Any) -> bytes:
    try:
        return skops_io().dumps(estimator)
    except Exception as error:
        raise FeaturelabError(
            f"{type(estimator).__name__} cannot be saved without pickle ({first_line(error)}). "
            "Choose another classifier."
        ) from error


def _unpack_estimator(data: bytes, trusted: Collection[str], path: Path) -> Any:
    from sklearn.exceptions import InconsistentVersionWarning

    asked = skops_io().get_untrusted_types(data=data)
    if refused := [name for name in asked if name not in trusted]:
        raise FeaturelabError(
            f"{path}: would load code that featurelab does not know: {', '.join(refused)}. "
            "If you trust the file and those types, name each with --trust."
        )
    with warnings.catch_warnings(record=True, action="always") as caught:
        estimator = skops_io().loads(data, trusted=asked)
    if any(warning.category is InconsistentVersionWarning for warning in caught):
        warn(f"{path}: was trained with another version of scikit-learn; see `featurelab info`.")
    return estimator
