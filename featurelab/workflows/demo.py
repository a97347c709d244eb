"""`demo`: the whole job on a simulated cohort."""

from pathlib import Path

from featurelab.datasets.simulator import simulate_cohort
from featurelab.errors import FeaturelabError, note
from featurelab.io.discovery.manifest import read_manifest
from featurelab.methods.compiling import compile_kernels
from featurelab.runtime.folders import working_in
from featurelab.runtime.workers import Workers
from featurelab.workflows.evaluate import Evaluation, evaluate

_METHODS = ("tetrolet-svm", "milbp-vote", "context-boost")
_SUBJECTS, _EPOCHS, _FOLDS = 6, 120, 2


def demo(out: str | Path = "demo", *, seed: int = 0, n_jobs: int | None = -1) -> Evaluation:
    """Simulate six short nights, and compare the three classical methods on them.

    Parameters
    ----------
    out : path
        The output folder. The simulated nights go in `out`/recordings, beside the report.
    seed : int
        Fixes the simulation and every result.
    n_jobs : int
        The number of cores to use, or -1 for all.

    Returns
    -------
    Evaluation
        As from `evaluate`.

    Examples
    --------
    >>> import featurelab
    >>> featurelab.demo("trial").metrics["data"]["epochs"]
    720
    """
    folder = Path(out) / "recordings"
    if any(folder.glob("[!.]*")) and not _is_ours(folder):
        raise FeaturelabError(f"{folder}: holds other files. Choose another output folder.")
    with working_in(folder):
        manifest = simulate_cohort(folder, _SUBJECTS, _EPOCHS, seed=abs(seed))
    note(f"Simulated {_SUBJECTS} nights of {_EPOCHS} epochs in {folder}.")
    compile_kernels(Workers(n_jobs))
    return evaluate(manifest, out, methods=_METHODS, folds=_FOLDS, seed=seed, n_jobs=n_jobs)


def _is_ours(folder: Path) -> bool:
    manifest = folder / "manifest.csv"
    if manifest.exists():
        return all("simulated" in entry.extra for entry in read_manifest(manifest))
    return all(path.name.startswith("sim") for path in folder.glob("[!.]*"))
