"""What a channel label means, however it is spelled."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

KINDS = ("EEG", "EOG", "EMG", "ECG")

_ROWS = ("Fp", "AF", "F", "FT", "FC", "T", "C", "TP", "CP", "P", "PO", "O")
_PLACES = ("z", *map(str, range(1, 11)))
# The rest of the 10-10 system and the 10-5 system, which only dense caps have.
_DENSE_ROWS = (
    "AFp",
    "AFF",
    "FFT",
    "FFC",
    "FTT",
    "FCC",
    "TTP",
    "CCP",
    "TPP",
    "CPP",
    "PPO",
    "POO",
    "OI",
)
_DENSE_PLACES = (*_PLACES, *(f"{number}h" for number in range(1, 11)))
_DENSE = [row + place for row in (*_ROWS, *_DENSE_ROWS) for place in _DENSE_PLACES]
_ELECTRODES = {
    **{name.lower(): name for name in (*_DENSE, "Iz", "Nz")},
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
_REFERENCES = {
    **_ELECTRODES,
    **{"": "", "ref": "", "avg": "AVG", "av": "AVG", "car": "AVG"},
    **{"le": "LE", "cle": "CLE", "ler": "LER"},  # Linked ears: computed, or through a resistor.
    **dict.fromkeys(("m1m2", "a1a2", "m12", "a12"), "LE"),
}
_PREFIXED = re.compile(r"([a-z][a-z0-9]*|\d+)[\W_]+(.+)")
_RECORDERS = re.compile(r"psg|pol|exg|hb|headband|ch\d*|\d+")
# After any other word, only these are taken for places: `Pulse O2` and `DC P1` are none.
_PLAIN_SITES = ("Fp1", "Fp2", "Fpz", "F3", "F4", "Fz", "C3", "C4", "Cz", "Pz", "Oz", "E1", "E2")
_SOCKET = re.compile(r"(?:eeg\W*|\d\W)?([a-h])(\d{1,3})", re.IGNORECASE)
_SOCKETS_IN_A_ROW = 16
_MOST_EYES = 4
_CHIN_ELECTRODE = re.compile(
    r"(?:emg)?(?:(?:chin|kinn?|menton)(\d|left|right|[lrcza])|(left|right|[lrc])chin)|emg(\d)"
)

_NOT_A_BIOSIGNAL = re.compile(r"(?<![a-z])(imp|impedance|off|offset|quality|status)(?![a-z])")
_CHIN = re.compile(r"(?<!ma)chin|submen|(?<![a-z])(ment[aou]|m[iy]lo|kinn|kin\d?\b|barbilla)")
_OTHER_MUSCLE = re.compile(
    r"leg|tib|arm|limb|foot|hand|plm|jambe|bras|bein|been|pierna|brazo|gamba|bracc|delt|flex|ext[edn]"
    r"|[bi]cep|masse|diaph|interc|abd|(?<![a-z])(emg)?([lr]?(at|ta)[lr]?|fds|ant)(?![a-z])"
)
_KIND_WORDS = {
    "EOG": re.compile(r"eog|(?<![a-z])eyes?(?![a-z])"),
    "EMG": re.compile(rf"emg|{_CHIN.pattern}|(?<![a-z])(leg|tib)"),
    "ECG": re.compile(r"e[ck]g"),
    "EEG": re.compile(r"eeg"),
}
_VERTICAL = re.compile(r"vert|upper|lower|veog|eog\W?v\b")
_RIGHT = re.compile(r"right|droit|recht|derech|destr|\b(r|dx|roc)\b")
_PLACE_IN_WORDS = re.compile("left|right|horiz|vert")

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


def channel_kinds(labels: Sequence[str]) -> list[str]:
    """Those of a recording's channels. Among E1 to E63, E1 is a socket of a cap, and no eye."""
    cap = sockets(labels)
    return ["EEG" if index in cap else channel_kind(label) for index, label in enumerate(labels)]


def is_reference(name: str) -> bool:
    """Whether a channel is a mastoid or an ear, alone or against the other."""
    return (derivation := parse_derivation(name)) is not None and derivation.active in _MASTOIDS


def channel_kind(label: str) -> str:
    """`EEG`, `EOG`, `EMG`, `ECG` or `other`."""
    if derivation := parse_derivation(label):
        return "EOG" if derivation.active in _EYES else "EEG"
    label = label.lower()
    if _NOT_A_BIOSIGNAL.search(label):
        return "other"
    return next((kind for kind, words in _KIND_WORDS.items() if words.search(label)), "other")


@lru_cache(maxsize=4096)
def parse_derivation(label: str) -> Derivation | None:
    """The electrodes that a label names, after a prefix such as `PSG_`; else None."""
    if derivation := _electrodes_in(label):
        return derivation
    prefixed = _PREFIXED.fullmatch(label.casefold().strip())
    if not prefixed or not (derivation := _electrodes_in(prefixed[2])):
        return None
    if _RECORDERS.fullmatch(prefix := prefixed[1]):
        return derivation
    says_more = _electrodes_in(prefix) or _NOT_A_BIOSIGNAL.search(prefix) or prefix in _REFERENCES
    says_more = says_more or any(words.search(prefix) for words in _KIND_WORDS.values())
    is_plain = derivation.active in _PLAIN_SITES or derivation.reference in _MASTOIDS
    is_plain = is_plain or prefixed[2] in ("m1", "m2")
    return derivation if is_plain and not says_more else None


def parse_chin(label: str) -> Derivation | None:
    """The chin electrode that a label such as `Chin1`, `L Chin-Cz` or `EMG1-EMG2` begins with."""
    letters = spelling_key(label)
    if not (first := _CHIN_ELECTRODE.match(letters)):
        prefixed = _PREFIXED.fullmatch(label.casefold())
        return parse_chin(prefixed[2]) if prefixed and not is_other_muscle(label) else None
    rest = letters[first.end() :].removesuffix("emg")
    second = _CHIN_ELECTRODE.fullmatch(rest)
    reference = _chin_name(second) if second else _REFERENCES.get(rest)
    return None if reference is None else Derivation(_chin_name(first), reference)


def is_other_muscle(label: str) -> bool:
    """Whether an EMG is of a limb, or of anything else that cannot stand for the chin."""
    label = label.lower()
    return bool(_OTHER_MUSCLE.search(label)) and not _CHIN.search(label)


def says_where(name: str) -> bool:
    """False for a name such as `EEG2`, which leaves the place of the electrodes open."""
    name = name.lower()
    return bool(parse_derivation(name) or _CHIN.search(name) or _PLACE_IN_WORDS.search(name))


def sockets(labels: Sequence[str]) -> set[int]:
    """The labels that only number a cap's sockets, as BioSemi's A1 to C32 and EGI's E1 to E128."""
    matches = {
        index: own for index, label in enumerate(labels) if (own := _SOCKET.fullmatch(label))
    }
    rows = Counter(match[1].lower() for match in matches.values())
    if max(rows.values(), default=0) >= _SOCKETS_IN_A_ROW:
        return set(matches)
    in_row_e = {index for index, match in matches.items() if match[1].lower() == "e"}
    return in_row_e if len({matches[index][2] for index in in_row_e}) > _MOST_EYES else set()


def _chin_name(match: re.Match[str]) -> str:
    return f"EMG{match[3]}" if match[3] else f"chin{(match[1] or match[2])[0]}"


def _electrodes_in(label: str) -> Derivation | None:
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
        electrode = parse_chin(name)
        is_pair = electrode is not None and channel_kind(electrode.reference) == "EMG"
        return (not _CHIN.search(name.lower()), electrode is not None and not is_pair)
    derivation = parse_derivation(name)
    if kind == "EOG" and derivation and derivation.active in _EYES:
        references = ("M2", "M1", derivation.reference)
        is_single = derivation.reference in ("", "Cz", "Fpz", "AVG")
        eye = _EYES.index(derivation.active)
        return (0, eye, is_single, references.index(derivation.reference))
    if kind == "EOG":
        return (
            1,
            *(bool(words.search(name.lower())) for words in (_VERTICAL, _RIGHT)),
            name != kind,
        )
    if name in STANDARD_DERIVATIONS:
        return (0, STANDARD_DERIVATIONS.index(name))
    if derivation is None:
        return (2, name != kind)
    if derivation.active in _MASTOIDS:
        return (3,)
    region = "CFPOATIN".index(derivation.active[0])
    sites = ("C4", "C3", "Cz", "F4", "F3", "Fz", "Fpz", derivation.active)
    reference = 0 if derivation.reference in _MASTOIDS else 1 if derivation.reference else 2
    return (1, region, reference, sites.index(derivation.active))
