"""A night's results as one zip file of JSON, arrays and CSV. Nothing in it is ever run as code."""

from __future__ import annotations

import hashlib
import io
import json
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.analyses.findings import Findings
from nightpulse.files import atomic_write
from nightpulse.formats.csv_export import write_table
from nightpulse.study.cohort import Digest

_SUMMARY, _DIGESTS, _ARRAYS, _TABLES = "summary.json", "digests.json", "arrays/", "tables/"


def key_of(description: object) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def packed(findings: Findings, digest: Digest) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_SUMMARY, json.dumps(findings.summary, indent=2, allow_nan=False) + "\n")
        tables = {name: _columns(table) for name, table in digest.tables.items()}
        archive.writestr(_DIGESTS, json.dumps(tables, default=_plain))
        for name, array in digest.arrays.items():
            saved = io.BytesIO()
            np.save(saved, array, allow_pickle=False)
            archive.writestr(_ARRAYS + _member(name), saved.getvalue(), zipfile.ZIP_STORED)
        with tempfile.TemporaryDirectory() as folder:
            for name, table in findings.tables.items():
                write_table(table, Path(folder, "table.csv"))
                archive.writestr(f"{_TABLES}{name}.csv", Path(folder, "table.csv").read_bytes())
    return content.getvalue()


class Stored:
    """One entry. Fresh results are read back from it too, so a reused night cannot differ from a new one."""

    def __init__(self, folder: Path, key: str) -> None:
        self.key, self.path = key, folder / f"{key}.zip"

    def write(self, content: bytes) -> None:
        with atomic_write(self.path) as temporary:
            # The seal is the zip file's comment. It covers the list of members, which no CRC does.
            body = content[:-2] + (64).to_bytes(2, "little")
            temporary.write_bytes(body + self._seal(body))
        vars(self).pop("summary", None)  # that of the entry which this replaces

    def is_reusable(self) -> bool:
        """Whole, and without a failed analysis: that may have been a passing lack of memory."""
        try:
            content = self.path.read_bytes()
        except OSError:
            return False
        return content[-64:] == self._seal(content[:-64]) and not self.summary["failed"]

    @cached_property
    def summary(self) -> dict[str, Any]:
        with zipfile.ZipFile(self.path) as archive:
            summary: dict[str, Any] = json.loads(archive.read(_SUMMARY))
        return summary

    def digest_tables(self) -> dict[str, pd.DataFrame]:
        with zipfile.ZipFile(self.path) as archive:
            return {name: _frame(columns) for name, columns in json.loads(archive.read(_DIGESTS)).items()}

    def array(self, name: str) -> NDArray[Any] | None:
        with zipfile.ZipFile(self.path) as archive:
            if (member := _ARRAYS + _member(name)) not in archive.namelist():
                return None
            array: NDArray[Any] = np.load(io.BytesIO(archive.read(member)), allow_pickle=False)
        return array

    def own_files(self) -> Iterator[tuple[str, bytes]]:
        """The tables and the summary that `analyze` would write, by file name."""
        with zipfile.ZipFile(self.path) as archive:
            for member in archive.namelist():
                if member == _SUMMARY or member.startswith(_TABLES):
                    yield Path(member).name, archive.read(member)

    def _seal(self, body: bytes) -> bytes:
        return hashlib.sha256(self.key.encode() + body).hexdigest().encode()


def _member(name: str) -> str:
    """An array may be named after a channel, whose label can hold any character."""
    return key_of(name)[:32] + ".npy"


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    """JSON keeps every bit of a float, and keeps text such as "NA" or "007" as text."""
    return {
        str(name): [column.dtype.name if column.dtype.kind in "biuf" else None, column.tolist()]
        for name, column in table.items()
    }


def _frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(values, dtype=dtype) for name, (dtype, values) in columns.items()})


def _plain(value: object) -> object:
    if value is pd.NA:
        return None
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"A digest's tables hold numbers, truth values and text, not {type(value).__name__}.")
