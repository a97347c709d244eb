"""A trained model, and its file."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from featurelab.classifiers import Blend, ContextNetwork, Description, Forest, HumRepair, NightModel
from featurelab.errors import FeaturelabError
from featurelab.io import archive
from featurelab.io.atomic import atomic_path
from featurelab.methods.model_info import ModelInfo
from featurelab.methods.predictor import Predictor, Preparation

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
    "night-model": NightModel,
    "description": Description,
    "forest": Forest,
    "context-network": ContextNetwork,
    "blend": Blend,
    "hum-repair": HumRepair,
}
# What the named classifiers are made of, beyond the types that skops itself trusts.
_TRUSTED = {
    "collections.OrderedDict",
    "collections.defaultdict",
    "featurelab.classifiers._balanced.Oversampled",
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
    """A fitted method with the parameters of its features. Pass it to `stage`.

    Get one from `train` or `load_model`, rather than by calling this class.

    Parameters
    ----------
    info, failures
        They become the attributes of those names.
    _predictor
        The fitted steps, which are internal.

    Attributes
    ----------
    info : dict
        What the model is, under the keys `method`, `classes`, `channels`, `extraction`, `training`
        and `versions`. A bundled model also has a `name`, under which `load_model` always finds it.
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

    def save(self, path: str | Path) -> None:
        """Write the model to the file `path`, for `load_model` and `--model`."""
        content = model_bytes(self.info, self._predictor)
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
        Types to admit from the file. A classifier that was named by import path may consist of
        types that featurelab does not know, and the error then lists them.

    Returns
    -------
    Model
        Ready to be passed to `stage`.

    Examples
    --------
    >>> import featurelab
    >>> featurelab.load_model("default-1")
    <Model default-1 on Fpz-Cz>
    """
    file = _model_file(path or "default")
    content = archive.unpack(file, _RECORDS, {*_TRUSTED, *trust})
    if not isinstance(content.get("predictor"), Predictor) or "info" not in content:
        raise FeaturelabError(f"{file}: is a damaged model. Train or copy it again.")
    return Model(_named(content["info"], file), content["predictor"])


def read_model_info(path: Path) -> ModelInfo:
    return _named(archive.unpack(path, {}, (), only="info"), path)


def _model_file(given: str | Path) -> Path:
    if isinstance(given, Path) and given.is_file():
        return given
    return BUNDLED.get(str(given).strip().lower(), Path(given))


def _named(info: ModelInfo, file: Path) -> ModelInfo:
    return {**info, "name": file.stem} if file in BUNDLED.values() else info


def model_bytes(info: ModelInfo | None, predictor: Predictor) -> bytes:
    return archive.pack({"info": info or {}, "predictor": predictor}, _RECORDS)
