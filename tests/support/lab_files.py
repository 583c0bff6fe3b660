"""Small WFDB records and LabChart exports, written without the libraries that read them."""

import numpy as np


def write_wfdb(folder, counts, fs=50, claimed=None, label="Pleth"):
    np.asarray(counts, "<i2").tofile(folder / "night.dat")
    header = folder / "night.hea"
    header.write_text(f"night 1 {fs} {claimed or len(counts)}\nnight.dat 16 1(0)/NU 16 0 0 0 0 {label}\n")
    return header


def labchart_block(rows, start_s=0.0, fs=50, titles=("Pleth",), units=("V",)):
    """`start_s` counts from noon on 28 December 2021."""
    lines = [
        f"Interval=\t{1 / fs:g} s",
        f"ExcelDateTime=\t{44558.5 + start_s / 86400:.16e}",
        "TimeFormat=\tStartOfBlock",
        "\t".join(["ChannelTitle=", *titles]),
        "\t".join(["UnitName=", *units]),
        *(f"{index / fs:g}\t{row}" for index, row in enumerate(rows)),
    ]
    return "\n".join(lines) + "\n"


def write_text(path, text, encoding="utf-8"):
    path.write_text(text, encoding)
    return path
