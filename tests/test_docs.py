"""The examples in the docs run as written."""

import json
import re
import shlex
import shutil
from functools import partial
from pathlib import Path

import pytest
from typer.testing import CliRunner

import featurelab
from featurelab.cli import app

DOCS = Path(__file__).parents[1] / "docs"
FEWER_SIZES = ["--set", "tetrolet-svm:select.max_features=101"]
FEWER_SIZES += ["--set", "tetrolet-svm:select.max_rows=40"]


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


@pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
def test_the_tutorial_runs_word_for_word(cohort, tmp_path, monkeypatch):
    """On four simulated nights, with a smaller selection and a review that ends at once."""
    shutil.copytree(cohort.parent, tmp_path / "demo" / "recordings")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("featurelab.sleep.reviewing.server.serve", lambda *_, **__: None)
    first, *commands = blocks("tutorial.md", "sh")
    assert first == "featurelab demo\n"
    for command in commands:
        smaller = FEWER_SIZES * ("tetrolet-svm" in command)
        result = CliRunner().invoke(app, [*shlex.split(command)[1:], *smaller, "--jobs", "1"])
        assert result.exit_code == 0, result.output
    exec(blocks("tutorial.md", "python")[0], {})
    named = re.findall(
        r"`((?:staged|summary|report)/[\w.]+)`", (DOCS / "tutorial.md").read_text("utf-8")
    )
    assert len(named) > 5
    assert [name for name in named if not (tmp_path / name).exists()] == []


@pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
def test_the_readmes_own_feature_runs(cohort, tmp_path, monkeypatch):
    shutil.copytree(cohort.parent, tmp_path / "demo" / "recordings")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(featurelab, "evaluate", partial(featurelab.evaluate, folds=2, n_jobs=1))
    exec(blocks("../README.md", "python")[0], {"__name__": "__main__"})
    methods = json.loads((tmp_path / "mine" / "metrics.json").read_text())["methods"]
    assert methods["mine"]["features"]["count"] == 10 + 1


@pytest.mark.parametrize(
    "page", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name
)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_five_line_method_joins_two_families_under_the_vote(cohort, method_file):
    example = blocks("method-files.md", "toml")[0]
    assert len(example.splitlines()) == 5
    smaller = {"classify.estimators": ["lda", "tree"], "classify.n_generations": 3}
    method = method_file(example)
    result = featurelab.evaluate(cohort, methods=method, folds=2, overrides=smaller, n_jobs=1)
    assert result.metrics["methods"]["mine"]["features"]["count"] == 10_960 + 10_386
    assert result.metrics["methods"]["mine"]["accuracy"] > 0.4
