"""Stages and events kept as annotations: EDF+, WFDB, and the XML of NSRR and Profusion."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, time, timedelta
from pathlib import Path

from nightpulse.errors import InputError
from nightpulse.formats import wfdb_records
from nightpulse.formats.edf.header import read_header
from nightpulse.formats.edf.records import first_onset_s, read_annotations
from nightpulse.formats.hypnograms.scoring import MAX_DAYS, Scoring, Unreadable
from nightpulse.formats.text.cells import parse_number
from nightpulse.formats.text.decoding import read_text
from nightpulse.hypnogram import DAY_S, EPOCH_S
from nightpulse.notes import Note, warning
from nightpulse.recording import Event

# As the MIT-BIH Polysomnographic Database defines them.
_WFDB_EVENTS = {
    "H": "hypopnoea",
    "HA": "hypopnoea with arousal",
    "OA": "obstructive apnoea",
    "X": "obstructive apnoea with arousal",
    "CA": "central apnoea",
    "CAA": "central apnoea with arousal",
    "L": "leg movement",
    "LA": "leg movement with arousal",
    "A": "arousal",
    "MT": "movement time",
}


def read_edf_stages(path: Path) -> Scoring:
    notes: list[Note] = []
    header = read_header(path, notes)
    onsets, events = read_annotations(header, notes)
    has_signals = not all(signal.is_annotations for signal in header.signals)
    zero_s = first_onset_s(header, onsets) if has_signals else 0.0
    spans = [Event(event.time_s - zero_s, event.text.strip(), event.duration_s) for event in events]
    scoring = Scoring(spans, notes=[note.within(path.name) for note in notes])
    if header.clock is not None and abs(zero_s) < MAX_DAYS * DAY_S:
        start = datetime.combine(header.day or datetime(2000, 1, 1), header.clock) + timedelta(seconds=zero_s)
        if header.day:
            scoring.start = start
        elif header.clock != time.min:  # midnight without a date is a blanked time
            scoring.clock = start.time()
    return scoring


def read_wfdb_stages(path: Path) -> Scoring:
    """Each note starts with its epoch's stage; the events that follow it have no time but that epoch."""
    import wfdb

    record = str(path.absolute().with_suffix(""))
    if not path.read_bytes().endswith(b"\0\0"):
        raise Unreadable("its WFDB annotations are cut off. Copy it again from its source.")
    try:
        marks = wfdb.rdann(record, path.suffix[1:])
    except Exception:  # the library fails in many ways on a damaged file
        raise Unreadable("its WFDB annotations are damaged. Copy it again from its source.") from None
    if not (rate := wfdb_records.annotation_rate(path, marks)):
        raise Unreadable(f"its rate is unknown. Put {path.stem}.hea beside it.")
    # Sample 0 cannot carry an annotation, so the first epoch's is on sample 1.
    scoring = Scoring([], preset="rk")
    for sample, note in zip(marks.sample, marks.aux_note, strict=False):
        onset_s, words = 0.0 if sample == 1 else float(sample / rate), note.replace("\0", " ").split()
        scoring.spans += [Event(onset_s, stage, EPOCH_S) for stage in words[:1]]
        scoring.events += [Event(onset_s, _WFDB_EVENTS.get(re.sub("L+", "L", w), w)) for w in words[1:]]
    with suppress(OSError, InputError):
        header = wfdb_records.read_header(path.with_suffix(".hea"))
        scoring.start = header.base_datetime
        scoring.clock = None if scoring.start else header.base_time
    return scoring


def read_xml_stages(path: Path) -> Scoring:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(read_text(path).lstrip())
    except DefusedXmlException:
        raise Unreadable("it defines XML entities, which are never expanded. Export it without.") from None
    except ElementTree.ParseError as error:
        raise Unreadable(f"its XML is damaged ({error}). Export it again.") from None
    scoring = Scoring([])
    if listed := root.findall(".//{*}SleepStages/{*}SleepStage"):
        epoch_s = _seconds(root.findtext(".//{*}EpochLength") or "30")
        spans = [Event(i * epoch_s, (stage.text or "").strip(), epoch_s) for i, stage in enumerate(listed)]
        scoring = Scoring(spans, preset="rk")
    untimed = 0
    for event in root.iterfind(".//{*}ScoredEvent"):
        label = (event.findtext("{*}EventConcept") or event.findtext("{*}Name") or "").strip()
        times = event.findtext("{*}Start"), event.findtext("{*}Duration") or "0"
        if label == "Recording Start Time" and not listed:
            stated = re.search(r"(\d\d)[.:](\d\d)[.:](\d\d)\s*$", event.findtext("{*}ClockTime") or "")
            with suppress(ValueError):
                clock = time.fromisoformat(":".join(stated.groups())) if stated else time.min
                scoring.clock = None if clock == time.min else clock
        elif not listed and "stage" in (event.findtext("{*}EventType") or "stage").lower():
            scoring.spans.append(Event(_seconds(times[0]), label, _seconds(times[1])))
        else:
            try:
                scoring.events.append(Event(_seconds(times[0]), label, _seconds(times[1])))
            except Unreadable:  # which must not cost the stages
                untimed += 1
    if untimed:
        text = f"{untimed} events of the hypnogram have no readable time, and are in no count or index."
        scoring.notes.append(warning("untimed_events", text))
    return scoring


def _seconds(text: str | None) -> float:
    value = parse_number((text or "").strip())
    if value is None:
        raise Unreadable(f"the time {(text or '')[:40]!r} is not a number of seconds. Export it again.")
    return value
