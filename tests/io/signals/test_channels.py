import numpy as np
import pytest

from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.signals.channels import canonical_name, channel_kind
from featurelab.io.signals.recording import read_recording, recording_from_array
from featurelab.io.signals.signal import typical_amplitude
from tests.io.edf_files import channel, write_edf

SPELLINGS = {
    "C4-M1": ["EEG C4-M1", "C4-A1", "C4A1", "C4:A1", "c4_m1", "C4/A1", "C4 - A1 EEG"],
    "Fpz-Cz": ["EEG Fpz-Cz", "FPZCZ"],
    "Fp1": ["EEG FP1-REF", "Fp1."],
    "F10-T7": ["F10T3"],
    "E1-M2": ["EOG E1-M2", "LOC-A2"],
    "E2": ["ROC", "RightEye", "EOG(R)"],
    "EMG submental": ["EMG Submental", "emg_submental"],
    "ECG": ["EKG"],
    "3Hz +5--5 V": ["3Hz +5/-5 V"],
}
KINDS = {
    "EEG": ["EEG", "EEG(sec)", "C3A2", "O2-M1"],
    "EOG": ["EOG horizontal", "E1-M2", "LOC", "Lefteye", "ROC-LOC", "EOG Fp1-Fp2"],
    "EMG": ["EMG submental", "Chin1-Chin2", "EMG1-EMG2", "Left leg"],
    "ECG": ["EKG", "ECG II"],
    "other": ["C4-M1 (Imp)", "EEG C4 Imp", "SpO2", "CO2", "Resp oro-nasal", ""],
}


def recording(*labels):
    """Channel number n holds 10 to the n."""
    return recording_from_array(np.outer(10 ** np.arange(len(labels)), np.ones(20)), 100, labels)


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_share_one_name(name):
    assert {canonical_name(label) for label in [name, *SPELLINGS[name]]} == {name}


@pytest.mark.parametrize("kind", KINDS)
def test_labels_show_their_kind(kind):
    assert {label: channel_kind(label) for label in KINDS[kind]} == dict.fromkeys(KINDS[kind], kind)


@pytest.mark.parametrize(
    ("labels", "value"),
    [
        (["C4-M1 (Imp)", "EEG C4:A1"], 10),
        (["C4", "M1"], 1 - 10),
        (["EEG A1-Ref", "EEG C4-Ref"], 10 - 1),
        (["C4-Cz", "M1-Cz"], 1 - 10),
        (["C4-P4", "P4-A1"], 1 + 10),
        (["M1-C4"], -1),
    ],
)
def test_a_derivation_is_found_or_derived(labels, value):
    signal = recording(*labels).signal("c4-a1")
    assert (signal.name, signal.kind, signal.data[0]) == ("C4-M1", "EEG", value)


def test_nothing_is_derived_across_references_or_rates(tmp_path):
    slow = channel("M1", range(300), per_record=5)
    mixed_rates = read_recording(write_edf(tmp_path / "a.edf", channel("C4"), slow))
    for unsuitable in (recording("C4-Cz", "M1-Fz"), mixed_rates):
        with pytest.raises(FeaturelabError, match="unknown channel 'C4-M1'"):
            unsuitable.signal("C4-M1")


def test_a_derivation_converts_each_unit_first(tmp_path):
    write_edf(tmp_path / "a.edf", channel("C4", unit="mV"), channel("M1"))
    assert read_recording(tmp_path / "a.edf").signal("C4-M1").data[1] == 999


@pytest.mark.parametrize(
    ("labels", "best"),
    [
        (["O2-M1", "F4-M1", "C3-M2", "C4-M1"], "C4-M1"),
        (["EEG Pz-Oz", "EEG Fpz-Cz", "EOG horizontal"], "Fpz-Cz"),
        (["F4-C4", "C4-P4"], "C4-P4"),
        (["M2", "O1", "C3"], "C3-M2"),
        (["EEG(sec)", "ECG", "EEG"], "EEG"),
    ],
)
def test_the_default_is_central_then_frontal(labels, best):
    assert recording(*labels).signal().name == recording(*labels).eeg_signals()[0].name == best


def test_a_bare_kind_takes_the_best_of_it():
    night = recording("Leg EMG", "Chin EMG", "ROC", "LOC", "Cz")
    assert [night.signal(kind).label for kind in ("EMG", "eog", "EEG")] == ["Chin EMG", "LOC", "Cz"]


def test_duplicate_labels_can_both_be_chosen():
    night = recording("EEG F1-Ref", "F2", "EEG F1-Ref")
    assert [night.signal(name).data[0] for name in ("F1#1", "F1#2", "EEG F1-Ref#2")] == [
        1,
        100,
        100,
    ]
    assert night.signal("F1#2").name == "F1#2"
    with pytest.warns(FeaturelabWarning, match="F1#2"):
        assert night.signal("F1").data[0] == 1


def test_a_missing_channel_lists_those_present():
    for name in ("Pz-Oz", None):
        with pytest.raises(FeaturelabError, match="ECG, Flow"):
            recording("ECG", "Flow").signal(name)


@pytest.mark.parametrize(
    ("labels", "asked", "value"),
    [
        (["EEG Fp1-LER", "EEG C3-LER", "EEG A2-LER"], "EEG", 10 - 100),
        (["EEG O1-CLE", "EEG C4-CLE"], "EEG", 10),
        (["Pulse O2", "PSG_F4", "PSG_C4"], "EEG", 100),
        (["POL C4-A1", "Amp1:F4-A1"], "F4-M1", 10),
        (["EOG Upper Vertic", "EOG Right Horiz", "EOG Left Horiz"], "EOG", 100),
        (["ROC", "LOC", "A1", "A2"], "EOG", 10 - 1000),
        (["E1-Cz", "M2-Cz"], "EOG", 1 - 10),
        (["E1", "M2", "E1-M2"], "EOG", 100),
        (["Lab_C4", "Lab_M1"], "EEG", 1 - 10),
        (["PSG_Chin1", "PSG_Chin2"], "EMG", 1 - 10),
        (["L Chin", "R Chin"], "EMG", 1 - 10),
        (["EMG Chin1-Ref", "EMG Chin2-Ref", "Chin3-Ref"], "EMG", 1 - 10),
        (["Chin1-Cz", "Chin2-Cz"], "EMG", 1 - 10),
        (["Chin1", "Chin2", "Chin1-Chin2"], "EMG", 100),
        (["EMG1", "EMG2", "C4", "M1"], "EMG", 1 - 10),
        (["EMG tib dx", "Leg Movement", "EMG Kinn"], "EMG", 100),
        (["EMG LAT", "Menton"], "EMG", 10),
        (["ECG1", "ECG2"], "ECG2-ECG1", 10 - 1),
    ],
)
def test_montages_of_other_labs(labels, asked, value):
    night = recording(*labels)
    signal = night.signal(asked)
    assert signal.data[0] == night.signal(signal.name).data[0] == value


@pytest.mark.parametrize("label", ["Left Leg", "EMG RAT", "EMG Bein li", "EMG jambe G", "Arm EMG"])
def test_a_limb_is_never_the_chin(label):
    night = recording("C4-M1", label)
    with pytest.raises(FeaturelabError, match="EMG of the chin"):
        night.signal("EMG")
    assert night.signal(label).data[0] == 10


@pytest.mark.parametrize("labels", [["EEG1", "EEG2"], ["EMG1", "EMG2", "C4-M1"]])
def test_candidates_that_nothing_tells_apart_are_named(labels):
    with pytest.warns(FeaturelabWarning, match=f"tells {labels[0]}, {labels[1]} apart"):
        assert recording(*labels).signal(labels[0][:3]).data[0] == 1


@pytest.mark.parametrize("rows", ["ABC", "E"])
def test_numbered_sockets_are_not_places(rows):
    labels = [f"{row}{number}" for row in rows for number in range(1, 33)]
    night = recording_from_array(np.ones((len(labels), 200)), 100, labels)
    for asked in ("EEG", "EOG", "C4-M1"):
        with pytest.raises(FeaturelabError):
            night.signal(asked)
    assert night.signal(labels[20]).kind == "EEG"


def noise(microvolts, seed=0):
    return microvolts * np.random.default_rng(seed).standard_normal(6000)


def test_a_flat_channel_gives_way_to_a_good_one():
    flickering = np.resize([7.0, 7.1], 6000)
    night = recording_from_array([flickering, noise(20)], 100, ["C4-M1", "F3-M2"])
    with pytest.warns(FeaturelabWarning, match="C4-M1 is flat throughout. Using F3-M2"):
        assert night.signal().name == "F3-M2"
    assert night.signal("C4-M1").name == "C4-M1"


@pytest.mark.parametrize("unit", ["V", "mV", "nV"])
def test_an_amplitude_that_no_eeg_has_is_pointed_out(tmp_path, unit):
    def signal(unit):
        stored = channel(values=noise(20) + 9000, per_record=100, unit=unit)
        return read_recording(write_edf(tmp_path / "a.edf", stored)).signal()

    assert typical_amplitude(signal("uV")) == pytest.approx(20, rel=0.05)
    with pytest.warns(FeaturelabWarning, match="which no EEG has"):
        signal(unit)
