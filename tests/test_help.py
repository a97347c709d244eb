"""help() explains every parameter and the result, and its examples run."""

import doctest
import inspect
import re
import shutil
from importlib import import_module

import pytest
from sklearn.base import BaseEstimator

PACKAGES = ["", ".features", ".selection", ".classifiers", ".deep", ".report"]


def is_function_or_estimator(thing):
    return inspect.isroutine(thing) or (inspect.isclass(thing) and issubclass(thing, BaseEstimator))


PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (import_module("featurelab" + suffix) for suffix in PACKAGES)
    for name in package.__all__
    if is_function_or_estimator(getattr(package, name))
}


def section(thing, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", inspect.getdoc(thing))
    return found[1] if found else ""


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_and_the_result_are_explained(name):
    thing = PUBLIC[name]
    entries = re.findall(
        r"(?m)^(\*{0,2}\w[\w, ]*?)(?: : .*)?\n {4}\S", section(thing, "Parameters")
    )
    explained = [word.lstrip("*") for entry in entries for word in entry.split(", ")]
    assert sorted(explained) == sorted(inspect.signature(thing).parameters)
    assert inspect.isclass(thing) or section(thing, "Returns")


@pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, cohort, tmp_path, monkeypatch):
    shutil.copytree(cohort.parent, tmp_path / "demo" / "recordings")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("featurelab.workflows.demo._METHODS", ["context-boost"])
    # .ci/installs runs it whole.
    monkeypatch.setattr("featurelab.workflows.demo.compile_kernels", lambda workers: None)
    example = doctest.DocTestParser().get_doctest(
        section(PUBLIC[name], "Examples"), {}, name, "", 0
    )
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried > 0
    assert failed == 0
