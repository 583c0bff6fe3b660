"""EDF files built byte by byte, so that tests can break any field."""

import numpy as np


def signal(label, rows, *, unit="", physical=(-32768, 32767), digital=(-32768, 32767)):
    """`rows` holds the stored numbers, a row per data record."""
    rows = np.asarray(rows, "<i2")
    return [label, "", unit, *physical, *digital, "", rows.shape[1], ""], rows


def annotations(*records):
    """An annotation signal from each record's raw text."""
    raw = b"".join(text.encode().ljust(120, b"\0") for text in records)
    return signal("EDF Annotations", np.frombuffer(raw, "<i2").reshape(len(records), -1))


def write_edf(path, *signals, encoding="latin-1", **changes):
    fields = {
        "version": (8, 0),
        "patient": (80, "X X X X"),
        "recording": (80, ""),
        "date": (8, "17.03.21"),
        "time": (8, "22.30.05"),
        "header_bytes": (8, 256 * (len(signals) + 1)),
        "variant": (44, ""),
        "records": (8, len(signals[0][1])),
        "record_s": (8, 1),
        "signals": (4, len(signals)),
    }
    cells = [(width, changes.get(name, value)) for name, (width, value) in fields.items()]
    for column, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        cells += [(width, described[column]) for described, _ in signals]
    header = b"".join(str(value).encode(encoding).ljust(width)[:width] for width, value in cells)
    path.write_bytes(header + np.hstack([rows for _, rows in signals]).tobytes())
    return path
