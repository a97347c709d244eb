import os
import shutil
import textwrap
from pathlib import Path

import pytest
from hypothesis import settings

import featurelab
from featurelab.datasets.simulator import simulate_cohort
from featurelab.runtime.processes import collect_garbage_rarely

collect_garbage_rarely()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("FEATURELAB_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FEATURELAB_TEST_DATA does not name a folder of real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """The manifest of four simulated nights of 60 epochs. Tests must not change its folder."""
    return simulate_cohort(tmp_path_factory.mktemp("cohort"), 4, 60)


@pytest.fixture
def own_cohort(cohort, tmp_path):
    return Path(shutil.copytree(cohort.parent, tmp_path / "cohort")) / cohort.name


@pytest.fixture(scope="session")
def tables(cohort, tmp_path_factory):
    """A folder with the spectral and waveform features of that cohort."""
    folder = tmp_path_factory.mktemp("tables")
    featurelab.extract(cohort, folder, n_jobs=1)
    return folder


@pytest.fixture
def method_file(tmp_path):
    def write(text, name="mine"):
        path = tmp_path / f"{name}.toml"
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    return write


@pytest.fixture
def quick(method_file):
    """A method that fits in milliseconds."""
    return method_file('features.families = ["spectral"]\nclassify.name = "lda"', "quick")
