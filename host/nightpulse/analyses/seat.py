"""Occupancy, movement, pulse rate and breathing rate of a seat, window by window."""

from __future__ import annotations

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.errors import InputError
from nightpulse.measures.seat import rates, split, vibration
from nightpulse.measures.series.live_signal import runs
from nightpulse.notes import fact, warning
from nightpulse.recording import Channel

SETTINGS = {
    "window_s": split.WINDOW_S,
    "pulse_band_hz": split.PULSE_BAND_HZ,
    "pulse_range_bpm": rates.PULSE_BPM,
    "min_usable_share": split.MIN_USABLE_SHARE,
    "movement_over_usual": vibration.MOVEMENT_OVER_USUAL,
}
_EXAMPLE_WINDOWS = 2  # a minute tells breathing rates apart by one a minute
_SPECTRUM_HZ = np.arange(1, 501) / 100


def run(night: Night) -> Findings:
    magnet = next(iter(night.recording.with_role("magnetic")), None)
    tables, summary, notes = [], {}, []
    examples: dict[str, list[pd.DataFrame]] = {}
    for label, airpack in night.recording.with_role("airpack").items():
        try:
            rows = _rows(night.seat(label))
        except InputError as error:
            notes.append(warning("unusable_channel", f"Channel {label!r} cannot be used: {error}"))
            continue
        rows.insert(0, "channel", label)
        tables.append(rows)
        for name, example in _example(airpack, night.seat(label)).items():
            examples.setdefault(name, []).append(example.assign(channel=label))
        lengths_s = rows["end_s"] - rows["start_s"]
        summary[label] = {
            "magnetic": magnet,
            "occupied_s": lengths_s[rows["occupied"].fillna(False)].sum(),
            "moving_s": (lengths_s * rows["moving_pct"] / 100).sum(),
            **{f"median_{name}": rows[name].dropna().median() for name in ("pulse_bpm", "breathing_bpm")},
        }
        if not rows["occupied"].any():
            notes.append(
                warning(
                    "empty_seat",
                    f"Channel {label!r} shows neither breathing nor a pulse, so the seat gives no rates.",
                )
            )
    if not tables:
        raise NotApplicable(" ".join(notes) or "It needs an air pack; name one with --channel airpack=LABEL.")
    if magnet is None:
        notes.append(
            fact("no_magnetic_channel", "Without a magnetic channel, the seat's vibration is not cancelled.")
        )
    plot_data = {name: pd.concat(parts, ignore_index=True) for name, parts in examples.items()}
    return Findings({"seat": pd.concat(tables, ignore_index=True)}, {"channels": summary}, notes, plot_data)


def _example(airpack: Channel, found: split.Seat) -> dict[str, pd.DataFrame]:
    """The waves and their spectra, at the start of the longest still time that has both rates."""
    from scipy import signal

    whole = (found.moving == 0) & (found.recorded == 1) & (found.occupied == 1)
    spans = runs(whole & np.isfinite(found.pulse_bpm + found.breathing_bpm)).tolist()
    if not spans:
        return {}
    first, last = max(spans, key=lambda span: span[1] - span[0])
    ends_s = found.edges_s[[first, min(first + _EXAMPLE_WINDOWS, last)]]
    waves, spectra = [], []
    for name, channel in (("airpack", airpack), ("pulse", found.pulse), ("breathing", found.breathing)):
        start, stop = np.rint(ends_s * channel.fs).astype(int)
        wave = channel.samples[start:stop]
        times_s = (start + np.arange(len(wave))) / channel.fs
        waves.append(pd.DataFrame({"signal": name, "time_s": times_s, "value": wave}))
        if name != "airpack":
            taper, band_hz = np.hanning(len(wave)), _SPECTRUM_HZ[[0, -1]]
            tapered = (wave - wave.mean()) * taper
            sines = signal.zoom_fft(tapered, band_hz, len(_SPECTRUM_HZ), fs=channel.fs, endpoint=True)
            amplitude = 2 * np.abs(sines) / taper.sum()
            spectra.append(
                pd.DataFrame({"signal": name, "frequency_hz": _SPECTRUM_HZ, "amplitude": amplitude})
            )
    return {"seat_waves": pd.concat(waves), "seat_spectra": pd.concat(spectra)}


def _rows(found: split.Seat) -> pd.DataFrame:
    missing, occupied, moving = found.recorded < 0.5, found.occupied >= 0.5, found.moving > 0
    no_pulse, no_breathing = np.isnan(found.pulse_bpm), np.isnan(found.breathing_bpm)
    reasons = {
        "": ~(no_pulse | no_breathing),
        "gap in the recording": missing,
        "no sign of a sitter": ~occupied,
        "movement": moving,
        "window too short": np.diff(found.edges_s) < split.WINDOW_S / 2,
        "no clear pulse": ~no_breathing,
        "no clear breathing": ~no_pulse,
    }
    return pd.DataFrame(
        {
            "start_s": found.edges_s[:-1],
            "end_s": found.edges_s[1:],
            "occupied": pd.Series(occupied, dtype="boolean").mask(missing),
            "moving": pd.Series(moving, dtype="boolean").mask(missing),
            "moving_pct": np.where(missing, np.nan, 100 * found.moving),
            "pulse_bpm": found.pulse_bpm,
            "breathing_bpm": found.breathing_bpm,
            "empty": np.select(list(reasons.values()), list(reasons), "no clear pulse or breathing"),
        }
    )
