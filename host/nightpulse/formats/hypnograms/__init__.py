"""Reading hypnograms. Each format yields labelled spans; naming them and laying out epochs is shared."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nightpulse.errors import InputError
from nightpulse.formats.edf.reader import looks_like_edf
from nightpulse.formats.hypnograms.annotations import read_edf_stages, read_wfdb_stages, read_xml_stages
from nightpulse.formats.hypnograms.codes import parse_codes
from nightpulse.formats.hypnograms.lengths import (
    UNSTATED,
    UntimedHypnogram,
    checked_epoch_length,
    inner_runs,
    page_of,
    retimed,
)
from nightpulse.formats.hypnograms.scoring import Scoring, Unreadable, to_hypnogram
from nightpulse.formats.hypnograms.table import read_table_stages
from nightpulse.formats.hypnograms.titles import DREAMS_ENTRY_S
from nightpulse.hypnogram import Hypnogram
from nightpulse.notes import fact

_MAX_BYTES = 64 << 20  # of any file but EDF, which may hold the signals too


def read_hypnogram(
    path: str | os.PathLike[str],
    stage_codes: str | Mapping[Any, str] | None = None,
    epoch_length: float | None = None,
) -> Hypnogram:
    """Read scored stages and events. `stage_codes` is a preset's name, pairs like "0=W,1=R", or a mapping.

    `epoch_length` is the seconds that an entry lasts in a file without times. If neither it nor the file
    says, entries count as 30 s until the hypnogram is aligned, when the recording's length decides.
    """
    source = Path(path)
    codes = None if stage_codes is None else parse_codes(stage_codes)
    given_s = None if epoch_length is None else checked_epoch_length(epoch_length)
    try:
        scoring = _read(source)
        if codes == parse_codes("dreams"):
            if scoring.preset == "dreams-aasm":
                codes = None
            elif scoring.untimed and page_of(inner_runs([s.text for s in scoring.spans]), (6, 4)) > 1:
                scoring.entry_s = scoring.entry_s or DREAMS_ENTRY_S
        _time_entries(scoring, given_s)
        hypnogram = to_hypnogram(scoring, codes)
    except Unreadable as cause:
        raise InputError(f"{source} cannot be read as a hypnogram: {cause}") from None
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}. Check the path.") from None
    if scoring.untimed:
        hypnogram = UntimedHypnogram(**vars(hypnogram))
    hypnogram.sources = [source.absolute()]
    return hypnogram


def _time_entries(scoring: Scoring, given_s: float | None) -> None:
    if not scoring.untimed:
        if given_s:
            text = f"The epoch length of {given_s:g} s was not used: the hypnogram states its own times."
            scoring.notes.append(fact("unused_epoch_length", text))
    elif entry_s := given_s or scoring.entry_s:
        scoring.spans, scoring.events = retimed(scoring.spans, entry_s), retimed(scoring.events, entry_s)
        scoring.untimed = False
        basis = "as given" if given_s else "as its file or format says; --epoch-length changes this"
        text = f"Each entry of the hypnogram lasts {entry_s:g} s ({basis})."
        scoring.notes.append(fact("epoch_length", text))
    else:
        scoring.notes.append(UNSTATED)


def _read(path: Path) -> Scoring:
    size = path.stat().st_size
    if not path.is_file() or not size:
        raise Unreadable("it is empty or not a file. Give the file that holds the stages.")
    with path.open("rb") as file:
        head = file.read(1024)
    if looks_like_edf(head):
        return read_edf_stages(path)
    if size > _MAX_BYTES:
        raise Unreadable(f"it is larger than {_MAX_BYTES >> 20} MB. Give the file that holds the stages.")
    if path.suffix.lower() == ".st" and b"\0" in head:
        return read_wfdb_stages(path)
    if head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        return read_xml_stages(path)
    return read_table_stages(path)
