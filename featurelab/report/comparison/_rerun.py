"""What it takes to run a comparison again."""

import json
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from featurelab.comparison.metrics import Metrics
from featurelab.report._blocks import Block, Listing, Section
from featurelab.report._wording import short_path
from featurelab.report.comparison._variants import grids, shown_in_full


def rerun_section(metrics: Metrics) -> Section:
    protocol = metrics["protocol"]
    versions = ", ".join(f"{name} {version}" for name, version in protocol["versions"].items())
    blocks: list[Block] = [
        "Paths are cut to their last two parts; metrics.json has them in full. For a method that "
        "is your own or has changed settings, save them as a .toml file and name that as the "
        "method.",
        Listing("Command", " \\\n    ".join(map(shlex.join, _command(metrics)))),
        Listing("Versions", versions),
    ]
    for name in filter(protocol["methods"].__contains__, shown_in_full(metrics)):
        lines = _toml_lines(protocol["methods"][name])
        blocks.append(Listing(f"Settings of {name}", "\n".join(lines)))
    return Section("rerun", "Running it again", blocks)


def _command(metrics: Metrics) -> Iterator[list[str]]:
    """The words of each line."""
    protocol, results = metrics["protocol"], metrics["methods"]
    trained = (
        results[n]["variant"]["method"] if "variant" in results[n] else n
        for n in protocol["methods"]
    )
    given = {
        n: short_path(own["baseline"]["source"]) for n, own in results.items() if "baseline" in own
    }
    yield ["featurelab", "evaluate", *map(short_path, protocol["inputs"]), "-o", "results"]
    options: dict[str, Sequence[object]] = {
        "--test": [short_path(path) for path in protocol["test"] or ()],
        "--method": list(dict.fromkeys(trained)),
        "--vary": list(_axes(metrics)),
        "--model": [given[n] for n in given if results[n]["kind"] == "pre-trained"],
        "--predictions": [f"{n}={given[n]}" for n in given if results[n]["kind"] == "hypnograms"],
        "--channel": protocol["channels"],
        "--coding": [protocol["coding"]],
        "--stage-column": [protocol["stage_column"]],
        "--time-column": [protocol["time_column"]],
        "--classes": [len(protocol["classes"])],
        "--epoch-length": [protocol["epoch_length"]],
        "--trim-wake": [protocol["trim_wake"]],
        "--split": ["epoch"] if protocol["split"] == "epoch" else [],
        "--folds": [protocol["folds"]] if protocol["split"] in ("subject", "epoch") else [],
        "--seed": [protocol["seed"]],
    }
    for flag, values in options.items():
        for value in values:
            if value is not None:
                yield [flag, f"{value:g}" if isinstance(value, float) else str(value)]
    for key in ("select_once", "also_shuffled", "balanced_test"):
        if protocol.get(key):
            yield [f"--{key.replace('_', '-')}"]


def _axes(metrics: Metrics) -> Iterator[str]:
    for method, grid in grids(metrics).items():
        values: dict[str, dict[str, None]] = {}
        for result in grid.values():
            for path, value in result["variant"]["varied"].items():
                values.setdefault(path, {})[_toml_value(value)] = None
        yield from (f"{method}:{path}={','.join(own)}" for path, own in values.items())


def _toml_lines(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from _toml_lines(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key} = {_toml_value(value)}"


def _toml_value(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(", ", " = "))
