import pytest

from featurelab.report.comparison._page import write_comparison
from tests.report import made_up


@pytest.fixture(scope="session")
def awkward_report(tmp_path_factory):
    """The folder of a comparison that has every part, and a hostile name wherever one can go."""
    metrics, predictions = made_up.evaluation(
        made_up.NASTY, subjects=(*made_up.NASTY, "a\x01b", "$x$"), learned=made_up.LEARNED
    )
    for result in metrics["methods"].values():
        result["shuffled"] = {key: result[key] + 0.05 for key in ("kappa", "accuracy", "macro_f1")}
    path = "/home/some one/study/<b>.edf"
    metrics["data"]["failures"] = {path: f"{path}: does not match /home/someone/study/b.txt."}
    folder = tmp_path_factory.mktemp("report")
    write_comparison(folder, metrics, predictions)
    return folder
