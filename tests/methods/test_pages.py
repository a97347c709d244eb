"""The pages on methods run as written."""

import json
import shlex
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

from featurelab.cli import app
from tests.test_docs import FEWER_SIZES, blocks


@pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
def test_a_feature_of_ones_own_gets_a_verdict_and_a_model(cohort, tmp_path, monkeypatch):
    shutil.copytree(cohort.parent, tmp_path / "demo" / "recordings")
    monkeypatch.chdir(tmp_path)
    feature, in_python = blocks("your-own.md", "python")
    (tmp_path / "mine.py").write_text(feature)
    (tmp_path / "mine.toml").write_text(blocks("your-own.md", "toml")[0])
    for line in blocks("your-own.md", "sh")[0].splitlines():
        command = shlex.split(line)[1:]
        extra = ["--folds", "2", *FEWER_SIZES] if command[0] == "evaluate" else []
        result = CliRunner().invoke(app, [*command, *extra, "--jobs", "1"])
        assert result.exit_code == 0, result.output
    metrics = json.loads((tmp_path / "report" / "metrics.json").read_text())
    assert metrics["methods"]["mine"]["kappa"] > 0.3
    assert len(metrics["differences"]) == 1
    assert len(pd.read_csv(tmp_path / "predicted" / "sim01.csv")) == 60
    exec(in_python.replace("shape])", "shape], folds=2, n_jobs=1)"), names := {})
    assert list(names["result"].metrics["methods"]) == ["trees", "lda"]
