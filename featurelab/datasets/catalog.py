"""The public data sets. Each has a manifest of the same name, which lists its files."""

from dataclasses import dataclass, replace
from pathlib import Path

_OPEN_DATA = "Open Data Commons Attribution License 1.0 (ODC-By)"
_WITH_F4_C4 = "The manifest leaves out n6, n7, n9 and n12, who were recorded without F4-C4."
_PHYSIONET = "PhysioNet: Goldberger et al., Circulation 101(23), 2000"


@dataclass(frozen=True)
class Dataset:
    title: str
    licence: str
    credit: str
    size: str | None = None
    # The folder on PhysioNet, or None for a set that has to be downloaded by hand.
    slug: str | None = None
    note: str | None = None


_SLEEP_EDF = Dataset(
    title="Sleep-EDF Expanded",
    licence=_OPEN_DATA,
    credit=f"Kemp et al., IEEE Trans. Biomed. Eng. 47(9), 2000; {_PHYSIONET}",
    slug="sleep-edfx",
    note="Published results keep 30 minutes of wake either side of sleep: pass --trim-wake 30.",
)
_CAP = Dataset(
    title="CAP Sleep Database",
    licence=_OPEN_DATA,
    credit=f"Terzano et al., Sleep Medicine 2(6), 2001; {_PHYSIONET}",
    slug="capslpdb",
    note="Montages vary: a recording that lacks the chosen channel is reported and left out.",
)
_ISRUC = Dataset(
    title="ISRUC-Sleep",
    licence="the terms stated at sleeptight.isr.uc.pt",
    credit="Khalighi et al., Comput. Methods Programs Biomed. 124, 2016",
    note="The manifest names the first scorer's files, <n>_1.txt; the second's are <n>_2.txt.",
)

DATASETS = {
    "sleep-edf-20": replace(_SLEEP_EDF, title="Sleep-EDF Expanded, cassette subjects 00-19"),
    "sleep-edf-78": replace(_SLEEP_EDF, title="Sleep-EDF Expanded, cassette study", size="7.1 GB"),
    "sleep-edf-telemetry": replace(
        _SLEEP_EDF, title="Sleep-EDF Expanded, telemetry study", size="1.1 GB", note=None
    ),
    "sleep-edf-2002": replace(
        _SLEEP_EDF,
        title="Sleep-EDF, the 2002 release",
        slug="sleep-edf",
        note="These people are in Sleep-EDF Expanded too, so neither set can test the other.",
    ),
    "cap": _CAP,
    "cap-insomnia": replace(_CAP, title="CAP Sleep Database, insomnia"),
    "cap-normal": replace(_CAP, title="CAP Sleep Database, normal sleepers", note=_WITH_F4_C4),
    "cap-fused": replace(
        _CAP, title="CAP Sleep Database, insomnia and normal sleepers", note=_WITH_F4_C4
    ),
    "ucddb": Dataset(
        title="St. Vincent's University Hospital / University College Dublin Sleep Apnea Database",
        licence=_OPEN_DATA,
        credit=f"St. Vincent's University Hospital and University College Dublin; {_PHYSIONET}",
        slug="ucddb",
    ),
    "isruc-s1": replace(_ISRUC, title="ISRUC-Sleep, subgroup 1"),
    "isruc-s2": replace(_ISRUC, title="ISRUC-Sleep, subgroup 2"),
    "isruc-s3": replace(_ISRUC, title="ISRUC-Sleep, subgroup 3"),
}


def manifest_path(name: str) -> Path:
    """The manifest inside the installed package, or else in the checkout."""
    here = Path(__file__).parent
    installed = here / "manifests" / f"{name}.csv"
    return (
        installed if installed.exists() else here.parent.parent / "data_manifests" / f"{name}.csv"
    )
