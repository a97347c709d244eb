"""Small EDF files written byte by byte, so that a test can put anything in any field."""

import numpy as np

HEADER = {
    "version": (8, "0"),
    "patient": (80, "X X X X"),
    "recording": (80, "Startdate 01-FEB-2020 X X X"),
    "date": (8, "01.02.20"),
    "time": (8, "23.30.00"),
    "header_bytes": (8, None),
    "reserved": (44, ""),
    "n_records": (8, None),
    "record_duration": (8, None),
    "n_signals": (4, None),
}
# With these ranges a physical value equals its digital value.
SIGNAL = {
    "label": (16, None),
    "transducer": (80, ""),
    "unit": (8, "uV"),
    "physical_min": (8, -32768),
    "physical_max": (8, 32767),
    "digital_min": (8, -32768),
    "digital_max": (8, 32767),
    "filter": (80, ""),
    "per_record": (8, None),
    "spare": (32, ""),
}


def channel(label="EEG C4-M1", values=range(600), per_record=10, **fields):
    content = np.asarray(values, "<i2").tobytes()
    return {"label": label, "content": content, "per_record": per_record, **fields}


def annotations(record_times=(0,), events=(), encoding="utf-8"):
    """An annotation channel with `events`, triples of onset, duration and text, in record 1."""
    records = [f"{time:+}\x14\x14\0" for time in record_times]
    for onset, duration, text in events:
        timing = f"{onset:+}" if duration is None else f"{onset:+}\x15{duration}"
        records[0] += f"{timing}\x14{text}\x14\0"
    per_record = max(len(record.encode(encoding)) for record in records) // 2 + 1
    content = b"".join(record.encode(encoding).ljust(2 * per_record, b"\0") for record in records)
    return {"label": "EDF Annotations", "content": content, "per_record": per_record}


def write_edf(path, *channels, pad=b" ", justify=bytes.ljust, **fields):
    channels = channels or [channel()]
    n_records = len(channels[0]["content"]) // (2 * channels[0]["per_record"])
    fields = {
        "header_bytes": 256 * (len(channels) + 1),
        "n_records": n_records,
        "record_duration": 1,
        "n_signals": len(channels),
        **fields,
    }

    def encoded(layout, sources):
        for name, (width, default) in layout.items():
            for value in (source.get(name, default) for source in sources):
                text = value if isinstance(value, bytes) else str(value).encode()
                yield justify(text, width, pad)

    records = [np.frombuffer(c["content"], np.uint8).reshape(n_records, -1) for c in channels]
    header = b"".join([*encoded(HEADER, [fields]), *encoded(SIGNAL, channels)])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header + np.hstack(records).tobytes())
    return path


def write_stages(path, events, **fields):
    """An EDF+ file of annotations alone."""
    fields = {"reserved": "EDF+C", "record_duration": 0, **fields}
    return write_edf(path, annotations(events=events), **fields)


def write_night(path, epochs=range(10), **fields):
    """A recording whose every sample is the number of its epoch; missing numbers are gaps."""
    epochs = list(epochs)
    signal = channel(values=np.repeat(epochs, 30), per_record=30)
    times = annotations([30 * epoch for epoch in epochs])
    return write_edf(path, signal, times, record_duration=30, reserved="EDF+D", **fields)
