from pathlib import PureWindowsPath

import pytest

from featurelab.datasets.catalog import DATASETS, manifest_path
from featurelab.io.discovery.manifest import read_manifest
from featurelab.io.discovery.pairing import discover

SUBJECTS_AND_NIGHTS = {
    "sleep-edf-20": (20, 39),
    "sleep-edf-78": (78, 153),
    "sleep-edf-telemetry": (22, 44),
    "sleep-edf-2002": (8, 8),
    "cap": (108, 108),
    "cap-insomnia": (9, 9),
    "cap-normal": (12, 12),
    "cap-fused": (21, 21),
    "ucddb": (25, 25),
    "isruc-s1": (100, 100),
    "isruc-s2": (8, 16),
    "isruc-s3": (10, 10),
}


def listed_files(name):
    lines = manifest_path(name).read_text().splitlines()[1:]
    return [line.split(",")[:2] for line in lines]


def test_every_manifest_is_in_the_catalog():
    assert {path.stem for path in manifest_path("cap").parent.glob("*.csv")} == set(DATASETS)


@pytest.mark.parametrize("name", DATASETS)
def test_manifests_have_the_published_numbers(name):
    entries = read_manifest(manifest_path(name))
    assert (len({entry.subject for entry in entries}), len(entries)) == SUBJECTS_AND_NIGHTS[name]


@pytest.mark.parametrize("name", DATASETS)
def test_listed_files_stay_inside_the_folder(name):
    for path in (PureWindowsPath(file) for pair in listed_files(name) for file in pair):
        assert not path.anchor
        assert ".." not in path.parts


@pytest.mark.parametrize("name", DATASETS)
def test_a_bare_folder_pairs_as_the_manifest_does(name, tmp_path):
    folder = tmp_path / name
    for path in (folder / file for pair in listed_files(name) for file in pair):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    listed = {
        (folder / recording, folder / hypnogram, entry.subject)
        for (recording, hypnogram), entry in zip(
            listed_files(name), read_manifest(manifest_path(name)), strict=True
        )
    }
    assert {(e.recording, e.hypnogram, e.subject) for e in discover(folder)} == listed


def test_sleep_edf_manifests_name_the_files_that_physionet_lists(real_data):
    served = (real_data / "formats/sleep-edfx-SHA256SUMS.txt").read_text().split()
    pairs = listed_files("sleep-edf-78") + listed_files("sleep-edf-telemetry")
    assert {file for pair in pairs for file in pair} == {n for n in served if n.endswith(".edf")}
