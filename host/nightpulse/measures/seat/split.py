"""An air pack as breathing and trunk pulse, with occupancy and movement (docs/reference/algorithms.md)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nightpulse.errors import InputError
from nightpulse.measures.beats.paper.filters import band_pass, two_pass
from nightpulse.measures.breaths.cycles import Breaths
from nightpulse.measures.breaths.from_signal import find_breaths
from nightpulse.measures.seat.rates import BREATHING_HZ, breathing_rates, pulse_rates, shows_breathing
from nightpulse.measures.seat.vibration import bursts, explained_by
from nightpulse.measures.series.live_signal import live_spans, runs
from nightpulse.recording import Channel, Deferred, Floats, Mask

WINDOW_S = 30.0
PULSE_BAND_HZ = (0.7, 4.0)
MIN_USABLE_SHARE = 0.75
RIVAL_SHARE, RIVAL_SHARE_CANCELLED = 0.001, 0.05
LOWEST_HZ = 10.0
WORKING_HZ = 39.0
LONGEST_LULL_WINDOWS = 2
STEP_OVER_SWAY = 10.0


class Seat(NamedTuple):
    """The two waves are NaN where the seat is empty or the sitter moves. Arrays have a value a window."""

    pulse: Channel
    breathing: Channel
    breaths: Breaths
    edges_s: Floats
    recorded: Floats  # this and the next two are shares of the window
    occupied: Floats
    moving: Floats
    pulse_bpm: Floats
    breathing_bpm: Floats


def split_seat(airpack: Channel, magnetic: Channel | None = None) -> Seat:
    """Every threshold is a ratio, so the channels may have any unit, zero and rate."""
    if airpack.fs < LOWEST_HZ or airpack.duration_s < WINDOW_S / 2:
        raise InputError(
            f"An air pack needs {WINDOW_S / 2:g} s at {LOWEST_HZ:g} Hz or more to show a pulse; "
            f"this one has {airpack.duration_s:.3g} s at {airpack.fs:g} Hz."
        )
    pressure, fs = _reduced(airpack)
    size = min(len(pressure), round(WINDOW_S * fs))
    raw = _filtered(pressure, fs, PULSE_BAND_HZ)
    moving = bursts(raw, fs)
    field, vibration = None, np.zeros(len(raw))
    if magnetic is not None and magnetic.length > 1:
        field = _on_grid(magnetic, len(raw), fs)
        vibration, moving = _disturbances(field, raw, moving, fs)

    def frames(values: Floats) -> Floats:
        return np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size)

    def spread(windows: Mask) -> Mask:
        return np.repeat(windows, size)[: len(raw)]

    def share(mask: Mask) -> Floats:
        return np.asarray(np.nanmean(frames(mask.astype(float)), axis=1))

    edges_s = np.minimum(np.arange(len(frames(raw)) + 1) * size, len(raw)) / fs
    steady = np.where(moving, np.nan, pressure - vibration)
    breaths = find_breaths(Channel(steady, fs, airpack.unit, "airpack"))
    # Cancelling leaves a ridge at the lower edge of its band, so life is sought in the pressure as recorded.
    alive = shows_breathing(frames(np.where(moving, np.nan, pressure)), fs)
    alive &= breathing_rates(breaths, edges_s) <= 60 * BREATHING_HZ[1]
    still = share(np.isfinite(steady)) > 0.5
    occupied = spread(_bridged(alive, still))
    if field is not None:
        occupied = _by_load(field, occupied, spread(alive) & ~moving, spread(still & ~alive) & ~moving, fs)
    usable = occupied & ~moving & np.isfinite(raw)

    pulse = frames(np.where(usable, raw - vibration, np.nan))
    pulse_bpm = pulse_rates(pulse, fs, RIVAL_SHARE_CANCELLED if vibration.any() else RIVAL_SHARE)
    if field is not None and (lost := np.isnan(pulse_bpm)).any():
        # A magnet that feels the heartbeat would cancel the pulse itself.
        pulse[lost] = frames(np.where(usable, raw, np.nan))[lost]
        pulse_bpm[lost] = pulse_rates(pulse[lost], fs, rival_share=None)
    pulse[np.isnan(pulse_bpm)] = np.nan
    breathing = Deferred(
        len(raw), lambda: np.where(usable, _filtered(steady, fs, (0.0, PULSE_BAND_HZ[0])), np.nan)
    )
    enough = share(usable) >= MIN_USABLE_SHARE
    seated = occupied[np.minimum(((breaths.start_s + breaths.end_s) / 2 * fs).astype(int), len(raw) - 1)]
    start_s, end_s, turn_s, swing = (column[seated] for column in breaths[:4])
    return Seat(
        Channel(pulse.ravel()[: len(raw)], fs, airpack.unit, "airpack", polarity=airpack.polarity),
        Channel(breathing, fs, airpack.unit, "airpack"),
        Breaths(start_s, end_s, turn_s, swing, breaths.sign),
        edges_s,
        share(np.isfinite(pressure)),
        share(occupied),
        share(moving),
        np.where(enough, pulse_bpm, np.nan),
        np.where(enough, breathing_rates(breaths, edges_s, MIN_USABLE_SHARE), np.nan),
    )


def _disturbances(field: Floats, raw: Floats, moving: Mask, fs: float) -> tuple[Floats, Mask]:
    """The vibration in the pulse band `raw`, and `moving` with the movements that the magnet reveals."""
    sway = _filtered(field, fs, PULSE_BAND_HZ)
    moving = moving | bursts(sway, fs, floor=_smallest_step(field))
    vibration = np.zeros(len(raw))
    for start, stop in runs(np.isfinite(raw)).tolist():
        part = slice(start, stop)
        vibration[part] = explained_by(sway[part], raw[part], fs, ~moving[part])
    return vibration, moving | bursts(np.where(moving, np.nan, raw - vibration), fs)


def _smallest_step(samples: Floats) -> float:
    steps = np.abs(np.diff(samples))
    return float(steps[steps > 0].min()) if np.any(steps > 0) else 0.0


def _reduced(channel: Channel) -> tuple[Floats, float]:
    """Every nth sample of a fast channel, once what would alias is gone."""
    factor = max(1, int(channel.fs / WORKING_HZ))
    samples = channel.samples
    if np.isinf(samples).any():
        samples = np.where(np.isinf(samples), np.nan, samples)
    if factor > 1:
        samples = _filtered(samples, channel.fs, (0.0, WORKING_HZ / 3))[::factor]
    return samples, channel.fs / factor


def _on_grid(channel: Channel, length: int, fs: float) -> Floats:
    samples, own_fs = _reduced(channel)
    if (own_fs, len(samples)) == (fs, length):
        return samples
    return np.asarray(
        np.interp(np.arange(length) * (own_fs / fs), np.arange(len(samples)), samples, right=np.nan)
    )


def _filtered(samples: Floats, fs: float, band_hz: tuple[float, float]) -> Floats:
    """Each stretch between gaps by itself. A band from zero is a low-pass."""
    result = np.full(len(samples), np.nan)
    for start, stop in live_spans(samples, fs):
        wave = samples[start:stop]
        result[start:stop] = (
            band_pass(wave, fs, *band_hz) if band_hz[0] else two_pass(wave, fs, 4, band_hz[1], "lowpass")
        )
    return result


def _bridged(alive: Mask, still: Mask) -> Mask:
    """Whoever breathed before and after a short lull, or a time of movement, sat through it."""
    occupied = alive.copy()
    for start, stop in runs(~alive).tolist():
        neighbours = (start > 0) + (stop < len(alive))
        if neighbours and still[start:stop].sum() <= (LONGEST_LULL_WINDOWS if neighbours == 2 else 1):
            occupied[start:stop] = True
    return occupied


def _by_load(field: Floats, occupied: Mask, alive: Mask, lifeless: Mask, fs: float) -> Mask:
    """Where the field has one level with breathing and another without, the nearer level decides."""
    known = np.isfinite(field)
    loaded, other = field[alive & known], field[lifeless & known]
    if min(len(loaded), len(other)) < fs:
        return occupied
    level = np.median(loaded)
    sway = np.median(np.abs(loaded - level))
    other = other[np.abs(other - level) > STEP_OVER_SWAY * sway]
    if len(other) < WINDOW_S / 2 * fs:
        return occupied
    unloaded = np.abs(field - np.median(other)) < np.abs(field - level)
    # A sitter who shifts changes the level too, so a window with breathing on the other level stands.
    if np.mean(unloaded[alive]) * alive.sum() > WINDOW_S * fs * len(runs(alive)):
        return occupied
    return np.where(known, ~unloaded, occupied)
