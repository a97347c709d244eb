"""Keeping commands out of each other's output folders, where their files share names."""

from contextlib import suppress
from pathlib import Path

from featurelab.errors import FeaturelabError, warn
from featurelab.io.ownership import RECORD_FOLDERS, Standing, move_aside, standing

SUMMARY, REPORT = "summary.csv", "report.html"
EVALUATE = "evaluate"
_METRICS, _FIGURES = "metrics.json", "figures"
_HOLDS = {
    "stage": "staged nights",
    "summarize": "what `summarize` wrote",
    "predict": "what `predict` wrote",
    EVALUATE: "the report of `evaluate`",
}
# A folder that was copied or mailed has often lost its hidden records.
_TELLING_COLUMNS = {
    "stages_from": "summarize",
    "total_sleep_min": "stage",
    "unlabelled_epochs": "predict",
}


def refuse_anothers(out: str | Path | None, command: str) -> None:
    """`command` is stage (which stands for review too), summarize, predict or evaluate.

    `evaluate` may share a folder, as programs written for earlier versions have it do. Then the
    other command's report is set aside.
    """
    if out is None:
        return
    folder = Path(out)
    found = commands_in(folder)
    if not (others := found - {command}):
        return
    advice = f"another output, such as {folder.absolute().name}-{command}"
    in_the_way = others if command == "summarize" else others - {EVALUATE}
    if in_the_way and command not in (*found, EVALUATE):
        raise FeaturelabError(f"{out}: holds {_HOLDS[min(in_the_way)]}. Choose {advice}.")
    if "predict" in (command, *others) or not (folder / REPORT).exists():
        return
    evaluated_last = _written_at(folder / _METRICS) > _written_at(folder / SUMMARY)
    if evaluated_last != (command == EVALUATE):
        kept = move_aside(folder / REPORT)
        if "summarize" in found and (folder / _FIGURES).is_dir():
            move_aside(folder / _FIGURES)
        warn(f"{folder / REPORT}: is another command's, so it is kept as {kept}. Use {advice}.")


def _written_at(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else 0


def commands_in(folder: Path) -> set[str]:
    if not any(folder.glob("[!._]*.*")):
        return set()
    found = {name for name, own in RECORD_FOLDERS.items() if any((folder / own).glob("*.json"))}
    if not found and _is_ours(folder / SUMMARY):
        with suppress(OSError), (folder / SUMMARY).open(errors="replace") as file:
            header = file.readline()
            found.update([own for word, own in _TELLING_COLUMNS.items() if word in header][:1])
    if _is_ours(folder / _METRICS):
        found.add(EVALUATE)
    return found


def _is_ours(path: Path) -> bool:
    return standing(path) not in (Standing.FREE, Standing.FOREIGN)
