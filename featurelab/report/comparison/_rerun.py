"""What it takes to run a comparison again."""

import json
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from featurelab.report._blocks import Block, Listing, Section
from featurelab.report._metrics import Metrics
from featurelab.report._wording import short_path


def rerun_section(protocol: Metrics) -> Section:
    versions = ", ".join(f"{name} {version}" for name, version in protocol["versions"].items())
    blocks: list[Block] = [
        "Paths are cut to their last two parts; metrics.json has them in full. For a method that "
        "is your own or has changed settings, save them as a .toml file and name that as the "
        "method.",
        Listing("Command", " \\\n    ".join(map(shlex.join, _command(protocol)))),
        Listing("Versions", versions),
    ]
    for name, settings in protocol["methods"].items():
        blocks.append(Listing(f"Settings of {name}", "\n".join(_toml_lines(settings))))
    return Section("rerun", "Running it again", blocks)


def _command(protocol: Metrics) -> Iterator[list[str]]:
    """The words of each line."""
    yield ["featurelab", "evaluate", *map(short_path, protocol["inputs"]), "-o", "results"]
    options = {
        "--test": [short_path(path) for path in protocol["test"] or ()],
        "--method": list(protocol["methods"]),
        "--channel": protocol["channels"],
        "--coding": [protocol["coding"]],
        "--stage-column": [protocol["stage_column"]],
        "--classes": [len(protocol["classes"])],
        "--epoch-length": [protocol["epoch_length"]],
        "--trim-wake": [protocol["trim_wake"]],
        "--split": ["epoch"] if protocol["split"] == "epoch" else [],
        "--folds": [] if protocol["split"] == "cohort" else [protocol["folds"]],
        "--seed": [protocol["seed"]],
    }
    for flag, values in options.items():
        for value in values:
            if value is not None:
                yield [flag, f"{value:g}" if isinstance(value, float) else str(value)]
    for key, flag in (("select_once", "--select-once"), ("also_shuffled", "--also-shuffled")):
        if protocol[key]:
            yield [flag]


def _toml_lines(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from _toml_lines(value, f"{prefix}{key}.")
        elif value is not None:
            text = json.dumps(value, ensure_ascii=False, separators=(", ", " = "))
            yield f"{prefix}{key} = {text}"
