"""Parquet pages of float32 columns, to and from bytes, thousands of columns in one call.

A histogram bin takes few distinct values in a night. Such a column is stored as a dictionary page
and a data page of bit-packed indices, and any other as one plain data page. NaN is stored as null.
Nothing is compressed further. Floats are handled as their 32 bits throughout.
"""

import numpy as np

from featurelab._arrays import Array, Floats, Integers
from featurelab._jit import kernel

_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_PLAIN, _RLE, _RLE_DICTIONARY = 0, 3, 8
_NEXT_INTEGER = 0x15  # In Thrift's compact protocol: the next field, which is a 32-bit integer.
_MOST_ENTRIES = 256
_SLOT_BITS = 12
_INFINITY, _NAN = 0x7F800000, 0x7FC00000
_HEADERS = 96  # More bytes than a column's headers and padding ever take.


def encode(values: Floats) -> tuple[Array, Integers, Integers]:
    """The bytes of (n_rows, n_columns), where each column starts, and where its data page does.

    The starts have one more entry, for the end.
    """
    n_rows, n_columns = values.shape
    out = np.empty(n_columns * (4 * n_rows + n_rows // 8 + _HEADERS), np.uint8)
    starts, data_starts = np.zeros(n_columns + 1, np.int64), np.zeros(n_columns, np.int64)
    _encode(np.ascontiguousarray(values.T, np.float32).view(np.uint32), out, starts, data_starts)
    return out[: starts[-1]], starts, data_starts


def decode(encoded: bytes, n_rows: int, columns: Integers) -> Floats | None:
    """(n_rows, len(columns)) from the bytes of `encode`, or None if they are not such bytes."""
    places = np.full(columns.max() + 1, -1)
    places[columns] = np.arange(len(columns))
    # With this margin no damaged length can lead outside the array before it is checked.
    data = np.frombuffer(encoded + bytes(5 * n_rows + 2 * _HEADERS), np.uint8)
    out = np.empty((len(columns), n_rows), np.uint32)
    return out.view(np.float32).T if _decode(data, len(encoded), places, out) else None


@kernel
def _encode(columns: Array, out: Array, starts: Integers, data_starts: Integers) -> None:
    n_rows = columns.shape[1]
    known, indices = np.empty(n_rows, np.uint32), np.zeros(n_rows + 8, np.uint8)
    entries, slots = np.empty(_MOST_ENTRIES, np.uint32), np.zeros(1 << _SLOT_BITS, np.uint8)
    body = np.empty(5 * n_rows + _HEADERS, np.uint8)
    at = 0
    for number in range(len(columns)):
        count, size = _put_nulls(columns[number], known, body)
        values = columns[number] if count == n_rows else known[:count]
        n_entries = _index(values, slots, entries, indices)
        if 0 < 4 * n_entries <= 3 * count:
            at = _put_header(out, at, _DICTIONARY_PAGE, 4 * n_entries, n_entries, _PLAIN)
            at = _put_words(out, at, entries[:n_entries])
            encoding, size = _RLE_DICTIONARY, _put_indices(body, size, indices, count, n_entries)
        else:
            encoding, size = _PLAIN, _put_words(body, size, values)
        data_starts[number] = at
        at = _put_header(out, at, _DATA_PAGE, size, n_rows, encoding)
        page = out[at : at + size]
        for i in range(size):
            page[i] = body[i]
        at = starts[number + 1] = at + size


@kernel
def _put_nulls(column: Array, known: Array, body: Array) -> tuple[int, int]:
    """Begin a data page by saying which rows have values. Gives their count, and the bytes used."""
    n_rows, count = len(column), 0
    for i in range(n_rows):
        count += column[i] & 0x7FFFFFFF <= _INFINITY
    if count == n_rows:  # One run of ones.
        at = _put_varint(body, 4, n_rows << 1)
        body[at], end = 1, at + 1
    else:  # A bit for each row.
        at = _put_varint(body, 4, (n_rows + 7) >> 3 << 1 | 1)
        count, end = 0, at + ((n_rows + 7) >> 3)
        body[at:end] = 0
        for i in range(n_rows):
            if column[i] & 0x7FFFFFFF <= _INFINITY:
                body[at + (i >> 3)] |= 1 << (i & 7)
                known[count] = column[i]
                count += 1
    for byte in range(4):
        body[byte] = (end - 4) >> 8 * byte
    return count, end


@kernel
def _index(values: Array, slots: Array, entries: Array, indices: Array) -> int:
    """Fill the dictionary and each value's index into it. Gives its size, or 0 if it overflows.

    `slots` is a hash table that is never cleared: a slot is a guess, which `entries` confirms.
    """
    count = 0
    for i in range(len(values)):
        value = values[i]
        slot = np.uint32(value * np.uint32(2654435761)) >> np.uint32(32 - _SLOT_BITS)
        index = np.uint64(slots[slot])
        if index >= count or entries[index] != value:
            found = 0
            while found < count and entries[found] != value:
                found += 1
            if found == _MOST_ENTRIES:
                return 0
            entries[found], slots[slot], count = value, found, max(count, found + 1)
            index = np.uint64(found)
        indices[i] = index
    return count


@kernel
def _put_indices(out: Array, at: int, indices: Array, count: int, n_entries: int) -> int:
    width, groups = 1, (count + 7) >> 3
    while 1 << width < n_entries:
        width += 1
    indices[count : count + 8] = 0
    out[at] = width
    at = _put_varint(out, at + 1, groups << 1 | 1)
    packed = out[at:]
    for group in range(groups):
        word = 0
        for i in range(8):
            word |= _wide(indices[8 * group + i]) << width * i
        for byte in range(8):  # The next group overwrites the bytes beyond `width`.
            packed[np.uint64(width * group + byte)] = word >> 8 * byte
    return at + width * groups


@kernel
def _put_header(out: Array, at: int, page_type: int, size: int, count: int, encoding: int) -> int:
    for value in (_wide(page_type), size, size):
        at = _put_field(out, at, value)
    out[at] = 0x2C if page_type == _DATA_PAGE else 0x4C  # The struct in field 5, or in field 7.
    at = _put_field(out, _put_field(out, at + 1, count), encoding)
    if page_type == _DATA_PAGE:
        at = _put_field(out, _put_field(out, at, _RLE), _RLE)
    out[at] = out[at + 1] = 0
    return at + 2


@kernel
def _put_field(out: Array, at: int, value: int) -> int:
    out[at] = _NEXT_INTEGER
    return _put_varint(out, at + 1, value << 1)


@kernel
def _put_varint(out: Array, at: int, value: int) -> int:
    while value > 127:
        out[at] = value & 127 | 128
        at, value = at + 1, value >> 7
    out[at] = value
    return at + 1


@kernel
def _put_words(out: Array, at: int, words: Array) -> int:
    for i in range(len(words)):
        for byte in range(4):
            out[at + 4 * i + byte] = words[i] >> 8 * byte
    return at + 4 * len(words)


@kernel
def _decode(data: Array, end: int, places: Integers, out: Array) -> bool:
    entries, at = np.zeros(_MOST_ENTRIES, np.uint32), 0
    for place in places:
        indexed = data[at + 1] == _DICTIONARY_PAGE << 1
        if indexed:
            start, at = _page(data, at, 4)
            if at > end or at - start > 4 * _MOST_ENTRIES:
                return False
            for i in range((at - start) // 4 if place >= 0 else 0):
                entries[i] = _word(data, start + 4 * i)
        start, at = _page(data, at, 8)
        if at > end or (place >= 0 and _values(data, start, indexed, entries, out[place]) != at):
            return False
    return True


@kernel
def _values(data: Array, at: int, indexed: bool, entries: Array, out: Array) -> int:
    """Read a data page, and give the place where it ends."""
    run, known = _varint(data, at + 4)
    count, at = len(out), known + 1
    if run & 1:
        count, at = 0, known + ((len(out) + 7) >> 3)
        for i in range(len(out)):
            count += _wide(data[known + (i >> 3)]) >> (i & 7) & 1
    if indexed:
        width, at = min(_wide(data[at]), 8), _varint(data, at + 1)[1]
        for i in range(count):
            byte = np.uint64(at + (i * width >> 3))
            pair = _wide(data[byte]) | _wide(data[byte + np.uint64(1)]) << 8
            out[i] = entries[np.uint8(pair >> (i * width & 7) & (1 << width) - 1)]
        at += width * ((count + 7) >> 3)
    else:
        for i in range(count):
            out[i] = _word(data, at + 4 * i)
        at += 4 * count
    for i in range(len(out) - 1 if run & 1 else -1, -1, -1):
        present = _wide(data[known + (i >> 3)]) >> (i & 7) & 1
        count -= present
        out[i] = out[count] if present else _NAN
    return at


@kernel
def _page(data: Array, at: int, rest_of_header: int) -> tuple[int, int]:
    """Where the body of the page at `at` starts and ends."""
    size, at = _varint(data, at + 3)
    start = _varint(data, _varint(data, at + 1)[1] + 2)[1] + rest_of_header
    return start, start + (size >> 1)


@kernel
def _varint(data: Array, at: int) -> tuple[int, int]:
    value = length = 0
    for length in range(5):
        value |= _wide(data[at + length] & 127) << 7 * length
        if data[at + length] < 128:
            break
    return value, at + length + 1


@kernel
def _word(data: Array, at: int) -> int:
    word = 0
    for byte in range(4):
        word |= _wide(data[at + byte]) << 8 * byte
    return word


@kernel
def _wide(number: int) -> int:
    """As 64 signed bits, which in a kernel `int` alone does not give."""
    return int(np.int64(number))
