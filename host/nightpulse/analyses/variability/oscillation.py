"""One epoch of each pulse channel with its 0.2-0.3 Hz wave, as in figure 4A of the blood-flow study."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.night import Night
from nightpulse.analyses.variability.epochs import EPOCH_S, in_stage_means
from nightpulse.analyses.variability.stretches import samples_of
from nightpulse.measures.beats.paper.filters import band_pass
from nightpulse.measures.series.live_signal import runs
from nightpulse.measures.variability.spectra import BREATHING_HZ
from nightpulse.recording import Channel, Floats

STAGE = "N3"
_SETTLING_S = 60.0  # so narrow a filter rings for half a minute


def excerpts(night: Night, table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Of the unbroken epochs in N3, or else in any stage, the one with the median share of that band."""
    measured = in_stage_means(table).dropna(subset="bf_pow_02_03")
    for label, channel in night.beat_channels.items():
        own = measured[measured["channel"] == label]
        for rows in (own[own["stage"] == STAGE], own):
            if (epoch := _typical(channel, rows)) is not None:
                raw, wave = _raw_and_wave(channel, epoch["start_s"])
                which = {"channel": label, "stage": epoch["stage"], "start_s": epoch["start_s"]}
                which["bf_pow_02_03"] = epoch["bf_pow_02_03"]
                yield pd.DataFrame(
                    which | {"time_s": np.arange(len(raw)) / channel.fs, "raw": raw, "wave": wave}
                )
                break


def _typical(channel: Channel, rows: pd.DataFrame) -> pd.Series[Any] | None:
    shares = rows["bf_pow_02_03"]
    for _, row in rows.iloc[
        np.argsort((shares - shares.median()).abs().to_numpy(), kind="stable")
    ].iterrows():
        if np.isfinite(samples_of(channel, row["start_s"], EPOCH_S)).all():
            return row
    return None


def _raw_and_wave(channel: Channel, start_s: float) -> tuple[Floats, Floats]:
    """The filter also runs over the signal on both sides of the epoch, up to any gap."""
    before = samples_of(channel, start_s - _SETTLING_S, _SETTLING_S)
    raw = samples_of(channel, start_s, EPOCH_S)
    around = np.concatenate([before, raw, samples_of(channel, start_s + EPOCH_S, _SETTLING_S)])
    first, end = next(run for run in runs(np.isfinite(around)) if run[1] > len(before))
    unbroken = around[first:end]
    # A mirror at the ends, as the filter's own padding would make a step of half a pulse.
    padded = np.pad(unbroken - unbroken.mean(), len(before), mode="reflect")
    return raw, band_pass(padded, channel.fs, *BREATHING_HZ)[2 * len(before) - first :][: len(raw)]
