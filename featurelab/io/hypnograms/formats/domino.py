"""Sleep profiles exported by Somnomedics Domino."""

import re

from featurelab.io.clock import elapsed, parse_moment
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels
from featurelab.io.text import parse_number

_RATE = re.compile(r'^[ \t"]{0,9}Rate *:\s{0,9}([\d.,]+)\s{0,9}s', re.IGNORECASE | re.MULTILINE)


def read(source: HypnogramFile) -> RawLabels | None:
    rate = _RATE.search(source.text, 0, 10_000)
    if not rate:
        return None
    labels, moments, lines, skipped = [], [], [], []
    for number, line in enumerate(source.text.split("\n"), 1):
        time, *cells = (cell.strip().strip('"') for cell in re.split("[;\t]", line))
        if cells and (moment := parse_moment(time)):
            labels.append(cells[0])
            moments.append(moment)
            lines.append(number)
        elif moments and time:
            skipped.append(number)
    if not moments:
        return None
    source.warn_of_untimed(skipped)
    # The header's own start time is in the locale's order of day and month, so the rows decide.
    start, onsets = elapsed(moments)
    durations = [parse_number(rate[1])] * len(labels)
    unused = {"header": lines[0] - 1, "without a time": len(skipped)}
    return RawLabels(labels, onsets, durations, lines, start, by_clock=True, skipped_lines=unused)
