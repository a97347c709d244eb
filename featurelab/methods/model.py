"""A trained model, and its file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from featurelab.classifiers import (
    AdaptedModel,
    Blend,
    ContextNetwork,
    Correction,
    Description,
    Forest,
    HumRepair,
    NightModel,
    NightView,
)
from featurelab.errors import FeaturelabError, warn
from featurelab.features import FAMILIES
from featurelab.io import archive
from featurelab.io.atomic import atomic_path
from featurelab.labels import Labels
from featurelab.methods.catalog import NETWORKS
from featurelab.methods.extraction import Extraction
from featurelab.methods.model_info import ModelInfo
from featurelab.methods.predictor import FittedFamily, Predictor, Preparation
from featurelab.methods.user_families import CODE
from featurelab.runtime.processes import Library

_FOLDER = Path(__file__).parent / "builtin"
# A numbered name keeps its model for ever, and "default" is the newest.
BUNDLED = {
    "default": _FOLDER / "default-2.model",
    "default-1": _FOLDER / "default-1.model",
    "default-2": _FOLDER / "default-2.model",
}

# These names, and the fields of these classes, are part of the file format.
_RECORDS = {
    "predictor": Predictor,
    "preparation": Preparation,
    "fitted-family": FittedFamily,
    "night-model": NightModel,
    "description": Description,
    "forest": Forest,
    "context-network": ContextNetwork,
    "blend": Blend,
    "hum-repair": HumRepair,
    "adapted-model": AdaptedModel,
    "night-view": NightView,
    "correction": Correction,
}
# What the named classifiers are made of, beyond the types that skops itself trusts.
_TRUSTED = {
    "collections.OrderedDict",
    "collections.defaultdict",
    "featurelab.classifiers._balanced.Oversampled",
    "featurelab.classifiers._context_boost.ContextBoost",
    "featurelab.classifiers._description.Description",
    "featurelab.classifiers._forest.Forest",
    "featurelab.classifiers._histograms.RootHistograms",
    "featurelab.classifiers._hum.HumRepair",
    "featurelab.classifiers._linear_context.LinearContext",
    "featurelab.classifiers._svm.CubicSVM",
    "featurelab.classifiers._svm.LinearSVM",
    "featurelab.classifiers._svm.QuadraticSVM",
    "featurelab.classifiers._voting.GeneticVoting",
    "featurelab.deep._cnn1d.CNN1D",
    "featurelab.deep._epochnet.EpochNet",
    "featurelab.deep._mixsleepnet.MixSleepNet",
    "lightgbm.basic.Booster",
    "lightgbm.sklearn.LGBMClassifier",
    "numpy.dtype",
    "sklearn.metrics._dist_metrics.EuclideanDistance64",
    "sklearn.neighbors._kd_tree.KDTree",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.tree._tree.Tree",
}


@dataclass(frozen=True)
class Model:
    """A fitted method with the parameters of its features. Call `predict`, or pass it to `stage`.

    Get one from `train` or `load_model`, rather than by calling this class.

    Parameters
    ----------
    info, failures
        They become the attributes of those names.
    _predictor, _own_families
        The fitted steps and the user's code, which are internal.

    Attributes
    ----------
    info : dict
        What the model is, under the keys `method`, `classes`, `channels`, `extraction`, `training`
        and `versions`. A bundled model also has a `name`, under which `load_model` always finds it.
    description : str
        Its input and its steps, in words.
    failures : dict
        Fresh from `train`, the cause for each recording that was left out.

    Examples
    --------
    >>> import featurelab
    >>> model = featurelab.load_model("default-1")
    >>> model.info["classes"]
    ['W', 'N1', 'N2', 'N3', 'REM']
    >>> model.save("copy.model")
    """

    info: ModelInfo
    _predictor: Predictor
    failures: dict[str, str] = field(default_factory=dict)
    _own_families: Mapping[str, Any] = field(default_factory=dict)  # Which no path leads to.

    @property
    def description(self) -> str:
        method = self.info["method"]
        return method.get("description") or f"Its method is {method['name']}."

    def predict(self, inputs: Any, out: str | Path | None = None, **options: Any) -> Any:
        """Label each epoch of the `inputs`. The arguments and result are `featurelab.predict`'s."""
        # By name, since reading files and running workers lie far above this package.
        return import_module("featurelab").predict(inputs, out, model=self, **options)

    def save(self, path: str | Path) -> None:
        """Write the model to the file `path`, for `load_model` and `--model`."""
        from featurelab.methods.saving import cannot_save, require_faithful

        for name in self._own_families:
            raise cannot_save(name)
        require_faithful(content := model_bytes(self.info, self._predictor), _TRUSTED)
        with atomic_path(Path(path)) as partial:
            partial.write_bytes(content)

    def __repr__(self) -> str:
        name = self.info.get("name", self.info["method"]["name"])
        return f"<Model {name} on {', '.join(self.info['channels'])}>"


def load_model(path: str | Path | None = None, *, trust: Collection[str] = ()) -> Model:
    """Open a bundled model or a model file. No pickle is involved.

    Parameters
    ----------
    path : str or Path, optional
        A file that `train` wrote, or the name of a bundled model. "default", or nothing, is the
        newest one, now "default-2", and "default-1" is that of the first release. A file with such
        a name is opened when it is given as a Path, or as "./default".
    trust : collection of str
        The code that the file may run, as import paths, or the modules or packages that hold
        them. A model with a family or a classifier of the user's needs it, and the error says what.

    Returns
    -------
    Model
        Ready to predict, or to be passed to `stage`.

    Examples
    --------
    >>> import featurelab
    >>> featurelab.load_model("default-1")
    <Model default-1 on Fpz-Cz>
    """
    file = _model_file(path or "default")
    trust = [trust] if isinstance(trust, str) else trust
    content = archive.unpack(file, _RECORDS, _TRUSTED, trust, imports=_imports_of)
    if not isinstance(content.get("predictor"), Predictor) or "info" not in content:
        raise FeaturelabError(f"{file}: is a damaged model. Train or copy it again.")
    return Model(_named(content["info"], file), content["predictor"])


def read_model_info(path: Path) -> ModelInfo:
    return _named(archive.unpack(path, {}, (), only="info"), path)


def labels_of(info: ModelInfo) -> Labels:
    """What a model predicts."""
    names = tuple(info["classes"])
    if "labels" not in info:
        return Labels("stage", names, ordered=True, are_stages=True)
    return Labels(names=names, **info["labels"])


def reads_signal(info: ModelInfo) -> bool:
    """Whether its classifier takes the epochs themselves, and no features."""
    method = info["method"]
    return method.get("input") == "signal" or method["settings"]["classify"]["name"] in NETWORKS


def extraction_of(model: Model) -> Extraction:
    """How its input is computed from a recording."""
    stored = model.info["extraction"]
    portable = model.info["method"]["settings"]["classify"].get("portable")
    extraction = Extraction.from_settings(stored | ({"conditioned": True} if portable else {}))
    extraction = replace(extraction, families={**extraction.families, **model._own_families})
    for name, current in extraction.settings()["families"].items():
        if (version := stored["families"][name]["version"]) == current["version"]:
            continue
        if name in FAMILIES:
            raise FeaturelabError(
                f"the model was trained on version {version} of the {name} features, and this "
                f"featurelab computes version {current['version']}. Upgrade featurelab, or "
                "train the model again."
            )
        if CODE in current["parameters"]:
            warn(
                f"the code of {name}, or a package that it uses, has changed since the model "
                "was trained. If its values have changed too, train the model again."
            )
    return extraction


def library_of(info: ModelInfo) -> Library | None:
    """The one that opening the model loads."""
    from featurelab.methods.steps import Step

    method = info["method"]
    if "library" in method:
        return method["library"]
    return Step("classify", method["settings"]["classify"]).library_to_build


def _imports_of(index: Mapping[str, Any]) -> list[str]:
    families = index.get("info", {}).get("extraction", {}).get("families", {}).values()
    return [str(path) for own in families if (path := own["parameters"].get(CODE))]


def _model_file(given: str | Path) -> Path:
    if isinstance(given, Path) and given.is_file():
        return given
    return BUNDLED.get(str(given).strip().lower(), Path(given))


def _named(info: ModelInfo, file: Path) -> ModelInfo:
    return {**info, "name": file.stem} if file in BUNDLED.values() else info


def model_bytes(info: ModelInfo | None, predictor: Predictor) -> bytes:
    return archive.pack({"info": info or {}, "predictor": predictor}, _RECORDS)
