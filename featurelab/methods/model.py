"""A trained model, and its file."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from featurelab.classifiers import Description, Forest, NightModel
from featurelab.errors import FeaturelabError
from featurelab.io import archive
from featurelab.io.atomic import atomic_path
from featurelab.methods.model_info import ModelInfo
from featurelab.methods.predictor import Predictor, Preparation

BUNDLED = Path(__file__).parent / "builtin" / "default.model"

# These names, and the fields of these classes, are part of the file format.
_RECORDS = {
    "predictor": Predictor,
    "preparation": Preparation,
    "night-model": NightModel,
    "description": Description,
    "forest": Forest,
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

    `info` says what it is: the keys `method`, `classes`, `channels`, `extraction`, `training` and
    `versions`. Fresh from `train`, `failures` has the cause for each recording left out.
    """

    info: ModelInfo
    _predictor: Predictor
    failures: dict[str, str] = field(default_factory=dict)

    def save(self, path: str | Path) -> None:
        content = model_bytes(self.info, self._predictor)
        with atomic_path(Path(path)) as partial:
            partial.write_bytes(content)

    def __repr__(self) -> str:
        return f"<Model {self.info['method']['name']} on {', '.join(self.info['channels'])}>"


def load_model(path: str | Path | None = None, *, trust: Collection[str] = ()) -> Model:
    """Open a model file, by default the bundled one. No pickle is involved.

    A classifier that was named by import path may consist of types that featurelab does not know.
    The error lists them, and `trust` admits them.
    """
    content = archive.unpack(Path(path or BUNDLED), _RECORDS, {*_TRUSTED, *trust})
    if not isinstance(content.get("predictor"), Predictor) or "info" not in content:
        raise FeaturelabError(f"{path}: is a damaged model. Train or copy it again.")
    return Model(content["info"], content["predictor"])


def read_model_info(path: Path) -> ModelInfo:
    return archive.unpack(path, {}, (), only="info")


def model_bytes(info: ModelInfo | None, predictor: Predictor) -> bytes:
    return archive.pack({"info": info or {}, "predictor": predictor}, _RECORDS)
