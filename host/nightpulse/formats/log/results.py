"""What the board logged beside its samples: beats, windowed features, events and its own state."""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from nightpulse.formats.log.runs import Run
from nightpulse.recording import Beats, Event, Floats
from nightpulse_dsp.beats import AFTER_GAP, DOUBTFUL
from nightpulse_dsp.features import BANDS, GRADIENT, POWER
from nightpulse_dsp.packets import frame, records
from nightpulse_dsp.packets.description import ChannelInfo

_BEAT = np.dtype([("channel", "u1"), ("flags", "u1"), ("time", "<i4")])

# kind: name, seconds from one window to the next, and each column with its power of the channel's unit.
_FEATURES = {
    POWER: ("power", 5, {"power": 2}),
    GRADIENT: ("gradient", 18, {"gradient": 0}),
    BANDS: ("bands", 90, {"mean": 1, "sd": 1, "lf": 2, "hf": 2, "pow_02_03": 2, "pulsation_hz": 0}),
}

_STOP_REASONS = {
    records.STOP_FINISHED: "finished",
    records.STOP_BUTTON: "long press of the button",
    records.STOP_BATTERY: "low battery",
    records.STOP_HOST: "interrupted over USB",
    records.STOP_ERROR: "firmware error",
}
_CARD_FAULTS = {5: "a write failed", 19: "no card", 28: "full", 110: "no answer in time", 124: "not FAT"}
_EVENT_TEXTS = {
    records.MARK: "mark {value}",
    records.SENSOR_LOST: "{label}: sensor lost (error {value})",
    records.SENSOR_BACK: "{label}: sensor back",
    records.CARD_FAULT: "card fault (error {value})",
    records.CARD_BACK: "card back ({value} packets never reached it)",
    records.SENSOR_OVERFLOW: "{label}: sensor buffer overflowed (at least {value} samples)",
    records.SENSOR_RESET: "{label}: sensor reset itself (brown-out)",
    records.LED_CURRENT: "{label}: LED current set to {value} uA",
    records.AMBIENT_LIGHT: "{label}: too much ambient light",
    records.CONFIG_UNREADABLE: "the configuration was unreadable: all channels are logged, in volts",
    records.FEATURES_FAILED: "{label}: the board could not compute some features",
    records.CONVERTER_SLOW: "{label}: the ADS1115 is a slow clone ({value} us a conversion)",
    records.CHANNEL_DROPPED: "{label}: not recorded, as the ADS1115 is too slow ({value} us a conversion)",
    records.INPUT_OPEN: "{label}: input open (no wire), for up to {value} samples already",
    records.INPUT_BACK: "{label}: input connected again",
    records.OPTICAL_RANGE: "{label}: full scale set to {value} nA",
}


def event_text(code: int, label: str, value: int) -> str:
    if code == records.STOPPED:
        return f"stopped: {_STOP_REASONS.get(value, value)}"
    if code == records.CARD_FAULT and value in _CARD_FAULTS:
        return f"card fault ({_CARD_FAULTS[value]})"
    return _EVENT_TEXTS.get(code, "event {code} ({value})").format(code=code, label=label, value=value)


def read_events(night: list[Run]) -> list[Event]:
    events = []
    for run in night:
        labels = dict(enumerate(info.label for info in run.description.channels))
        if run is not night[0]:
            events.append(Event(run.seconds(run.first_tick), "board restarted"))
        for tick, code, channel, value in run.events():
            if tick >= run.first_tick:
                events.append(Event(run.seconds(tick), event_text(code, labels.get(channel, ""), value)))
    return sorted(events, key=lambda event: event.time_s)


def read_beats(night: list[Run]) -> dict[str, Beats]:
    parts = defaultdict(list)
    for run in night:
        for label, beats in _run_beats(run):
            parts[label].append(beats)
    return {label: Beats(*map(np.concatenate, zip(*runs, strict=True))) for label, runs in parts.items()}


def _run_beats(run: Run) -> Iterator[tuple[str, Beats]]:
    packets = run.packets.of_kind(frame.BEATS)
    packets = packets.where(packets.end - packets.start >= records.BEATS_HEAD_SIZE)
    packets = packets.where(np.argsort(packets.tick))
    counts = (packets.end - packets.start - records.BEATS_HEAD_SIZE) // records.BEAT_SIZE
    covered = packets.data[packets.start] + 256 * packets.data[packets.start + 1].astype(np.int64)
    # Beats on either side of a lost packet are no neighbours.
    stretch = np.cumsum(packets.tick != np.append(-1, packets.tick + covered)[:-1])

    firsts = packets.start + records.BEATS_HEAD_SIZE
    spans = zip(firsts.tolist(), (firsts + counts * records.BEAT_SIZE).tolist(), strict=True)
    rows = np.frombuffer(b"".join(packets.data[first:last].tobytes() for first, last in spans), _BEAT)
    ticks = np.repeat(packets.tick, counts) + rows["time"] / 256
    stretch = np.repeat(stretch, counts)

    for number, info in enumerate(run.description.channels):
        own = (rows["channel"] == number) & (ticks >= run.first_tick)
        if own.any():
            flags = rows["flags"][own]
            after_gap = (flags & AFTER_GAP > 0) | (np.diff(stretch[own], prepend=-1) != 0)
            yield info.label, Beats((ticks[own] + run.shift) / run.fs, flags & DOUBTFUL == 0, after_gap)


def calibration(info: ChannelInfo) -> tuple[float, float]:
    """Scale and offset as the decimals that were configured, without the noise of their 32 bits."""
    return float(str(np.float32(info.scale))), float(str(np.float32(info.offset)))


def read_features(night: list[Run]) -> dict[str, dict[str, dict[str, Floats]]]:
    """In the channels' own units, each window by its start."""
    features: dict[str, dict[str, dict[str, Floats]]] = {}
    for run in night:
        for (channel, kind), rows in _feature_rows(run).items():
            if channel < len(run.description.channels):
                info, (name, _, columns) = run.description.channels[channel], _FEATURES[kind]
                table = features.setdefault(info.label, {}).setdefault(name, {})
                for key, values in zip(
                    ("start_s", *columns), _calibrated(run, info, kind, rows).T, strict=True
                ):
                    table[key] = np.append(table.get(key, []), values)
    return features


def _feature_rows(run: Run) -> dict[tuple[int, int], list[tuple[float, ...]]]:
    rows = defaultdict(list)
    sizes = {kind: len(columns) for kind, (_, _, columns) in _FEATURES.items()}
    for _, payload in run.packets.of_kind(frame.FEATURES).payloads():
        try:
            for channel, kind, window, values in records.decode_features(payload):
                if kind in sizes and len(values) >= sizes[kind]:
                    rows[channel, kind].append((window, *values[: sizes[kind]]))
        except struct.error:
            continue  # a record that overruns its packet; the host can recompute features
    return rows


def _calibrated(run: Run, info: ChannelInfo, kind: int, rows: list[tuple[float, ...]]) -> Floats:
    _, step_s, columns = _FEATURES[kind]
    scale, offset = calibration(info)
    table = np.array(sorted(rows), dtype=np.float64)
    table[:, 0] = table[:, 0] * step_s + run.seconds(0)
    for column, (name, power) in enumerate(columns.items(), start=1):
        if name == "mean":
            table[:, column] = table[:, column] * scale + offset
        else:
            table[:, column] *= abs(scale) ** power
    return table[table[:, 0] >= run.seconds(run.first_tick)]


def read_status(night: list[Run]) -> dict[str, Any]:
    """The extremes of the board's reports on itself; empty if it made none."""
    reports = [body for run in night for _, body in run.bodies(frame.STATUS, records.STATUS_BODY)]
    if not reports:
        return {}
    battery_mv, free_heap, late_us, busy_us, ticks, _ = np.array(reports).T
    status: dict[str, Any] = {"worst_lateness_ms": float(late_us.max()) / 1000}
    if ticks.sum():
        layout = records.STATUS_BODY + records.STATUS_SAMPLING[1:]
        sampling_us = sum(body[-1] for run in night for _, body in run.bodies(frame.STATUS, layout))
        for name, spent_us in (("processing_share", busy_us.sum()), ("sampling_share", sampling_us)):
            status[name] = round(float(spent_us / ticks.sum()) / night[0].description.tick_us, 4)
    if free_heap.any():
        status["least_free_heap_bytes"] = int(free_heap[free_heap > 0].min())
    if battery_mv.any():
        measured = battery_mv[battery_mv > 0] / 1000
        status["battery_first_v"], status["battery_last_v"] = float(measured[0]), float(measured[-1])
    return status
