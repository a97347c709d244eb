"""What a channel label means, however it is spelled."""

import re
from typing import NamedTuple

KINDS = ("EEG", "EOG", "EMG", "ECG")

_ROWS = ("Fp", "AF", "F", "FT", "FC", "T", "C", "TP", "CP", "P", "PO", "O")
_PLACES = ("z", *map(str, range(1, 11)))
_ELECTRODES = {
    **{(row + place).lower(): row + place for row in _ROWS for place in _PLACES},
    **dict.fromkeys(("m1", "a1"), "M1"),
    **dict.fromkeys(("m2", "a2"), "M2"),
    **dict.fromkeys(("e1", "loc", "leog", "eogl", "eogleft", "lefteog", "lefteye"), "E1"),
    **dict.fromkeys(("e2", "roc", "reog", "eogr", "eogright", "righteog", "righteye"), "E2"),
    # The 10-20 system's older names.
    **{"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"},
}
_EYES = ("E1", "E2")
_MASTOIDS = ("M1", "M2")
# The empty name stands for the amplifier's own reference.
_REFERENCES = {**_ELECTRODES, "": "", "ref": "", "avg": "AVG", "av": "AVG", "le": "LE"}

_NOT_A_BIOSIGNAL = re.compile(r"(?<![a-z])(imp|impedance|off|offset|quality|status)(?![a-z])")
_KIND_WORDS = {
    "EOG": re.compile(r"eog|(?<![a-z])eyes?(?![a-z])"),
    "EMG": re.compile(r"emg|chin|submental|(?<![a-z])(leg|tib)"),
    "ECG": re.compile(r"e[ck]g"),
    "EEG": re.compile(r"eeg"),
}
_CHIN = re.compile(r"chin|ment", re.IGNORECASE)
_LIMB = re.compile(r"leg|tib|arm|[lr]at\b", re.IGNORECASE)

# The derivations that the AASM manual recommends, central before frontal.
STANDARD_DERIVATIONS = ("C4-M1", "C3-M2", "F4-M1", "F3-M2")


class Derivation(NamedTuple):
    active: str
    reference: str

    def __str__(self) -> str:
        return f"{self.active}-{self.reference}" if self.reference else self.active


def canonical_name(label: str) -> str:
    """One name for every spelling: `EEG C4-A1`, `C4A1` and `c4_m1` are all `C4-M1`."""
    if derivation := parse_derivation(label):
        return str(derivation)
    name = " ".join(label.replace("/", "-").replace("_", " ").split())
    if channel_kind(label) == "other":
        return name or "unnamed"
    return re.sub(
        "eeg|eog|emg|ecg", lambda word: word[0].upper(), name.lower().replace("ekg", "ecg")
    )


def channel_kind(label: str) -> str:
    """`EEG`, `EOG`, `EMG`, `ECG` or `other`."""
    if derivation := parse_derivation(label):
        return "EOG" if derivation.active in _EYES else "EEG"
    label = label.lower()
    if _NOT_A_BIOSIGNAL.search(label):
        return "other"
    return next((kind for kind, words in _KIND_WORDS.items() if words.search(label)), "other")


def parse_derivation(label: str) -> Derivation | None:
    """The electrodes that a label names, or None if it says anything else."""
    letters = spelling_key(label)
    readings = [(letters.removeprefix("eeg").removesuffix("eeg"), False)]
    readings.append((letters.removeprefix("eog"), True))
    for reading, eyes_only in readings:
        for cut in range(2, min(len(reading), 8) + 1):
            active, reference = _ELECTRODES.get(reading[:cut]), _REFERENCES.get(reading[cut:])
            if active and reference is not None and (active in _EYES or not eyes_only):
                return Derivation(active, reference)
    return None


def spelling_key(label: str) -> str:
    """A label without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, label.casefold()))


def preference(name: str, kind: str) -> tuple[int, ...]:
    """A sort key among channels of one kind: the better for staging, the lower."""
    if kind == "EMG":
        return (0 if _CHIN.search(name) else 2 if _LIMB.search(name) else 1,)
    derivation = parse_derivation(name)
    if kind == "EOG":
        return (0, _EYES.index(derivation.active), not derivation.reference) if derivation else (1,)
    if name in STANDARD_DERIVATIONS:
        return (0, STANDARD_DERIVATIONS.index(name))
    if derivation is None:
        return (2, name != kind)
    if derivation.active in _MASTOIDS:
        return (3,)
    region = "CFPOAT".index(derivation.active[0])
    sites = ("C4", "C3", "Cz", "F4", "F3", "Fz", "Fpz", derivation.active)
    reference = 0 if derivation.reference in _MASTOIDS else 1 if derivation.reference else 2
    return (1, region, reference, sites.index(derivation.active))
