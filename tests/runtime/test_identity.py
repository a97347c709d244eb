from pathlib import Path, PureWindowsPath

import pytest

from featurelab.runtime.identity import Identity, output_names


@pytest.mark.parametrize(
    "stem",
    ["con", "NUL", "aux.night", "COM1", "lpt9 ", "prn .x", 'a:b*c?"<>|', "night.", "summary"],
)
def test_a_name_that_windows_forbids_or_that_is_taken_becomes_another(stem):
    (name,) = output_names([Path("lab") / f"{stem}.edf"], [Identity("a", "b")], {})
    assert name.partition(".")[0].strip().upper() not in (
        "CON",
        "NUL",
        "AUX",
        "COM1",
        "LPT9",
        "PRN",
    )
    assert not set(name) & set('<>:"/\\|?*')
    assert name != "summary"
    assert PureWindowsPath(name).name == name == name.rstrip(". ")


def test_names_that_only_begin_like_a_device_stay():
    stems = ["control", "com10", "null", "auxiliary.1"]
    identities = [Identity(stem, stem) for stem in stems]
    assert output_names([Path(f"{stem}.edf") for stem in stems], identities, {}) == stems
