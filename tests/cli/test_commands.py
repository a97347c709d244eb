import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from featurelab.cli import app
from featurelab.methods.definition import BUILTIN
from featurelab.methods.model import BUNDLED


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def python(program, *arguments):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_results_go_to_stdout_and_an_optimistic_one_is_marked(cohort, quick, tmp_path):
    options = ["--method", quick, "--split", "epoch", "--folds", 2, "--jobs", 1]
    result = run("evaluate", cohort, "-o", tmp_path, *options, "--channel", "o2-a1")
    accuracy = json.loads((tmp_path / "metrics.json").read_text())["methods"]["quick"]["accuracy"]
    assert result.exit_code == 0
    assert all(part in result.stdout for part in ("optimistic", "Simulated", f"{accuracy:.3f}"))
    notes = [line for line in result.stderr.splitlines() if not line.endswith(" left")]
    assert notes == ["Using the channel O2-M1."]


def test_train_select_and_stage_run_from_the_command_line(cohort, tables, quick, tmp_path):
    model, common = tmp_path / "my.model", ["--jobs", 1, "--quiet"]
    assert "240 epochs" in run("train", tables, "-o", model, "--method", quick, *common).stdout
    selector = ["--method", quick, "--set", "select.name=anova", "--set", "select.k=3"]
    assert (
        "Kept 3 of 20"
        in run("select", tables, "-o", tmp_path / "s.json", *selector, *common).stdout
    )
    staged = run("stage", cohort.with_name("sim01.edf"), "-o", tmp_path, "--model", model, *common)
    assert (staged.exit_code, "kappa" in staged.stdout, staged.stderr) == (0, True, "")


def test_the_exit_status_tells_some_failed_from_nothing_done(cohort, tmp_path):
    missing, options = tmp_path / "missing.edf", ["-o", tmp_path / "out", "--jobs", 1, "--quiet"]
    some = run("extract", cohort.with_name("sim01.edf"), missing, *options)
    assert (some.exit_code, "missing.edf: no such file" in some.stderr) == (1, True)
    nothing = run("extract", missing, *options)
    assert (nothing.exit_code, nothing.stderr) == (
        2,
        f"error: {missing}: no such file. Check the path.\n",
    )
    assert "Traceback" in run("extract", missing, *options, "--debug").stderr


def test_an_output_never_replaces_an_input(tables, quick):
    result = run("train", tables, "-o", tables / "sim01.parquet", "--method", quick)
    assert (result.exit_code, "is an input" in result.stderr) == (2, True)


def test_methods_lists_all_and_prints_one():
    assert [line.split()[0] for line in run("methods").stdout.splitlines()[1:]] == list(BUILTIN)
    assert 'name = "tsrfinca"' in run("methods", "tetrolet-svm").stdout
    assert "Did you mean 'cnn1d'" in run("methods", "cnn").stderr


def test_info_describes_each_kind_of_file(cohort, tables):
    files = {
        "recording": cohort.with_name("sim01.edf"),
        "hypnogram": cohort.with_name("sim01.txt"),
        "table": tables / "sim01.parquet",
        "model": BUNDLED["default"],
    }
    for kind, path in files.items():
        assert list(json.loads(run("info", path, "--json").stdout)) == [kind]
        assert run("info", path).stdout.startswith(kind.capitalize())
    assert "families: spectral 20, waveform 14" in run("info", files["table"]).stdout


def test_every_sample_file_gives_its_known_answer(real_data):
    for name, known in json.loads(
        (real_data / "formats" / "expected.json").read_text("utf-8")
    ).items():
        options = [
            f"--{key.replace('_', '-')}={known[key]}"
            for key in ("coding", "stage_column")
            if key in known
        ]
        result = run("info", real_data / "formats" / name, "--json", *options)
        if "hypnogram" in known:
            assert known["hypnogram"].items() <= json.loads(result.stdout)["hypnogram"].items(), (
                name
            )
        elif "no data records" in known["recording"]["quirks"]:
            assert result.exit_code == 2, name
        else:
            found, first = (
                json.loads(result.stdout)["recording"],
                known["recording"]["first_channels"][0],
            )
            assert found["start"] == known["recording"]["start"], name
            assert all(
                found["channels"][0][k] == first[k] for k in ("label", "unit", "rate_hz", "samples")
            )


def test_help_loads_no_numerical_library():
    program = "import sys, featurelab.cli; print('numpy' in sys.modules)"
    assert python(program).stdout == "False\n"


WITHOUT_TORCH = """
import sys

class NoTorch:
    def find_spec(self, name, *_):
        if name.partition(".")[0] == "torch":
            raise ModuleNotFoundError("No module named 'torch'", name="torch")

sys.meta_path.insert(0, NoTorch())
from featurelab.cli import main
main()
"""


@pytest.mark.parametrize("deep", [True, False])
def test_without_pytorch_only_a_deep_method_fails_and_before_any_work(
    deep, cohort, quick, tmp_path
):
    out, method = tmp_path / "out" / "my.model", "epochnet" if deep else quick
    done = python(WITHOUT_TORCH, "train", cohort, "-o", out, "--method", method, "--jobs", 1)
    assert (done.returncode, "pip install torch (" in done.stderr) == (2 * deep, deep)
    assert out.parent.exists() != deep
