"""`nightpulse info`"""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from nightpulse.cli.options import Rate, RecordingPath, Roles, read_recording
from nightpulse.cli.terminal import aligned, printable
from nightpulse.errors import InputError

_LISTED = 20


def info(
    path: RecordingPath,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as one JSON object.")] = False,
    fs: Rate = None,
    roles: Roles = None,
) -> None:
    """List a recording's channels, gaps, events and losses, or the nights in a folder."""
    from nightpulse.analyses.overview import describe
    from nightpulse.formats.devices.companions import e4_members

    if path.is_dir() and not e4_members(path):
        nights = _nights(path)
        listing = {"folder": str(path), "nights": nights}
        print(json.dumps(listing, indent=2) if as_json else "\n".join(map(printable, _night_lines(nights))))
        return
    recording = read_recording(path, fs, roles)
    description = describe(recording, gaps_of=recording.channels)
    if as_json:
        print(json.dumps(description, indent=2, allow_nan=False))
    else:
        print("\n".join(map(printable, _lines(description))))


def _nights(folder: Path) -> list[dict[str, Any]]:
    from nightpulse.analyses.overview import describe
    from nightpulse.formats import read
    from nightpulse.formats.log.nights import nights_in

    nights = []
    for parts in nights_in(folder):
        night: dict[str, Any] = {"files": [str(part.relative_to(folder)) for part in parts], "error": None}
        try:
            night |= describe(read(parts[0]), gaps_of=())
        except InputError as error:
            night["error"] = str(error)
        nights.append(night)
    if not nights:
        raise InputError(f"{folder} is a folder with no logs (.npl). Give the file that holds the recording.")
    return nights


def _night_lines(nights: list[dict[str, Any]]) -> Iterator[str]:
    from nightpulse.report.wording import clock, duration

    rows = [["Night", "Files", "Start", "Duration", "Channels"]]
    notes = []
    for number, night in enumerate(nights, 1):
        facts = ["-", "-", "unreadable"]
        if not night["error"]:
            labels = ", ".join(channel["label"] for channel in night["channels"])
            facts = [clock(night["start"]), duration(night["duration_s"]), labels]
        rows.append([str(number), ", ".join(night["files"]), *facts])
        notes += [[f"Night {number}", note] for note in night.get("notes", [night["error"]])]
    yield from aligned(rows)
    yield from _list("Notes", notes)


def _lines(recording: dict[str, Any]) -> Iterator[str]:
    from nightpulse.report.wording import clock, duration

    details = dict(recording["details"])
    yield from aligned(
        [
            ["File", recording["name"]],
            ["Format", recording["format"]],
            ["Recognised", details.pop("recognised", "-")],
            ["Start", clock(recording["start"])],
            ["Duration", duration(recording["duration_s"])],
        ]
    )
    rows = [["Channel", "Role", "Rate (Hz)", "Unit", "Samples", "Gaps"]]
    labels_by_gap: dict[tuple[float, float], list[str]] = {}
    for channel in recording["channels"]:
        gaps = f"{len(channel['gaps'])} ({duration(channel['missing_s'])})" if channel["gaps"] else "none"
        role, unit = channel["role"] or "-", channel["unit"] or "-"
        rows.append([channel["label"], role, f"{channel['fs']:g}", unit, str(channel["samples"]), gaps])
        for gap in channel["gaps"]:
            labels_by_gap.setdefault((gap["start_s"], gap["end_s"]), []).append(channel["label"])
    if recording["channels"]:
        yield ""
        yield from aligned(rows)
    gap_rows = [
        [f"{start_s:.2f} to {end_s:.2f} s", ", ".join(labels)]
        for (start_s, end_s), labels in sorted(labels_by_gap.items())
    ]
    yield from _list("Gaps", gap_rows, _LISTED)
    yield from _list(
        "Events", [[f"{event['time_s']:.2f} s", event["text"]] for event in recording["events"]], _LISTED
    )
    yield from _list(
        "Stored beats", [[label, str(count)] for label, count in recording["stored_beats"].items()]
    )
    yield from _list("Details", list(_flattened(details)))
    yield from _list("Notes", [[note] for note in recording["notes"]])


def _flattened(details: dict[str, Any], prefix: str = "") -> Iterator[list[str]]:
    for name, value in details.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value not in ("", None):
            yield [prefix + name, str(value)]


def _list(title: str, rows: list[list[str]], most: int | None = None) -> Iterator[str]:
    if not rows:
        return
    shown = rows[:most]
    yield ""
    yield title
    yield from (f"  {line}" for line in aligned(shown))
    if len(rows) > len(shown):
        yield f"  and {len(rows) - len(shown)} more; --json lists them all"
