"""The examples in the docs run as written."""

import re
import shutil
from pathlib import Path

import pytest

import featurelab

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
def test_the_python_examples_run(cohort, tmp_path, monkeypatch):
    shutil.copytree(cohort.parent, tmp_path / "demo" / "recordings")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in blocks("python.md", "python"):
        exec(example, names)
    assert (tmp_path / "report" / "report.html").exists()


def test_the_five_line_method_joins_two_families_under_the_vote(cohort, method_file):
    example = blocks("comparing-methods.md", "toml")[0]
    assert len(example.splitlines()) == 5
    smaller = {"classify.estimators": ["lda", "tree"], "classify.n_generations": 3}
    method = method_file(example)
    result = featurelab.evaluate(cohort, methods=method, folds=2, overrides=smaller, n_jobs=1)
    assert result.metrics["methods"]["mine"]["features"]["count"] == 10_960 + 10_386
    assert result.metrics["methods"]["mine"]["accuracy"] > 0.4
