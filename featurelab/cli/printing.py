"""Results as plain text."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

_MOST_ROWS = 20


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


def evaluation(metrics: Mapping[str, Any], out: Path) -> str:
    protocol, data, methods = metrics["protocol"], metrics["data"], metrics["methods"]
    how = {
        "subject": f"{protocol['folds']} folds by subject",
        "epoch": f"{protocol['folds']} folds of shuffled epochs",
        "cohort": "trained on one cohort and tested on another",
    }[protocol["split"]]
    header = ["method", "accuracy", "macro-F1", "kappa", "95 % interval", "training"]
    rows = []
    for name, own in sorted(methods.items(), key=lambda item: -(item[1]["kappa"] or 0)):
        interval = " to ".join(map(_cell, own["intervals"]["kappa"] or [None]))
        scores = [own["accuracy"], own["macro_f1"], own["kappa"], interval]
        shuffled = [own["shuffled"]["accuracy"]] if "shuffled" in own else []
        rows.append([name, *scores, f"{own['cost']['training_s']:.1f} s", *shuffled])
    if protocol["also_shuffled"]:
        header.append("accuracy if shuffled (optimistic)")
    simulated = "Simulated data: " if data["simulated"] else ""
    lines = [
        f"{simulated}{data['epochs']:,} epochs of {_count(data['subjects'], 'subject')}, {how}."
    ]
    if protocol["optimistic"]:
        lines.append(f"These figures are optimistic. {' '.join(protocol['leaks'])}")
    return "\n".join([*lines, "", table(header, rows), "", f"Report: {out / 'report.html'}"])


def staging(summary: Mapping[str, Mapping[str, Any]], out: Path) -> str:
    columns = {
        "channels": "channels",
        "sleep (min)": "total_sleep_min",
        "efficiency (%)": "efficiency_percent",
        "confidence": "mean_confidence",
    }
    if any(row["kappa"] is not None for row in summary.values()):
        columns["kappa"] = "kappa"
    rows = [[name, *(row[key] for key in columns.values())] for name, row in summary.items()]
    lines = [table(["recording", *columns], rows[:_MOST_ROWS], text_columns=2)]
    if len(rows) > _MOST_ROWS:
        lines.append(f"and {len(rows) - _MOST_ROWS} more in {out / 'summary.csv'}")
    models = ", ".join(dict.fromkeys(row["model"] for row in summary.values()))
    return "\n".join([*lines, "", f"Model: {models}", f"Report: {out / 'report.html'}"])


def selection(result: Mapping[str, Any], out: Path) -> str:
    features = result["features"]
    kept = f"Kept {len(features):,} of {result['available_features']:,} features"
    loss = f", at a loss of {min(result['losses']):.3f}" if "losses" in result else ""
    rows = zip(features[:10], result["weights"] or [None] * 10, strict=False)
    lines = [f"{kept}{loss}, from {result['rows']:,} epochs.", "", table(["best", "weight"], rows)]
    return "\n".join([*lines, "", f"Ranking: {out}"])


def features(paths: Sequence[Path], out: Path) -> str:
    return f"{_count(len(paths), 'features table')} in {out}"


def training(info: Mapping[str, Any], out: Path) -> str:
    epochs, subjects = sum(info["training"]["counts"].values()), info["training"]["subjects"]
    data = f"{epochs:,} epochs of {_count(subjects, 'subject')}"
    return f"Trained {info['method']['name']} on {data}.\nModel: {out}"


def description(described: Mapping[str, Any]) -> str:
    lines = []
    for kind, facts in described.items():
        channels = facts["channels"] if kind == "recording" else None
        shown = {key: value for key, value in facts.items() if value is not channels}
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


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
