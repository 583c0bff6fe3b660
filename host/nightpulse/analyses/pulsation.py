"""The spectrogram and the arterial pulsation frequency of each pulse channel. It needs no beats.

In `plot_data`, "spectrogram" has `channel segment start_s end_s frequency_hz power` and "pulsation_spectrum"
has `channel frequency_hz power`. The frequencies are FREQUENCIES_HZ for every recording.
"pulsation_segment" has `channel segment time_s value`: the samples behind one column of the spectrogram.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.errors import InputError
from nightpulse.measures.pulsation import peak, spectrogram
from nightpulse.measures.pulsation.spectrogram import FREQUENCIES_HZ
from nightpulse.measures.quality.support import support
from nightpulse.notes import fact, warning
from nightpulse.recording import Channel

ACCEPTS = spectrogram.ACCEPTS
LEAST_S = 300.0
SETTINGS = {
    "least_s": LEAST_S,
    "min_usable_share": spectrogram.MIN_USABLE_SHARE,
    "rate_hz": spectrogram.RATE_HZ,
    "low_pass_hz": spectrogram.LOW_PASS_HZ,
    "segments": spectrogram.SEGMENTS,
    "shortest_segment_s": spectrogram.SHORTEST_SEGMENT_S,
    "welch_windows": spectrogram.WINDOWS,
    "band_hz": peak.BAND_HZ,
    "smoothing_points": spectrogram.SMOOTHING_POINTS,
    "min_contrast": peak.MIN_CONTRAST,
    "min_fundamental_share": peak.MIN_FUNDAMENTAL_SHARE,
}


def run(night: Night) -> Findings:
    curves, images, spectra, segments, summary, notes = [], [], [], [], {}, []
    for label, channel in night.pulse_channels.items():
        try:
            found = spectrogram.pulsation(channel, night.method, night.judged.get(label))
        except InputError as error:
            notes.append(warning("unusable_channel", f"Channel {label!r} has no spectrogram: {error}"))
            continue
        curve = _curve(label, found)
        usable = found.empty == ""
        spectrum = np.median(found.power[usable], axis=0) if usable.any() else np.nan
        curves.append(curve)
        images.append(_image(curve, found))
        spectra.append(pd.DataFrame({"channel": label, "frequency_hz": FREQUENCIES_HZ, "power": spectrum}))
        if usable.any():
            segments.append(_segment(label, channel, found))
        rests = support(usable.sum() * found.edges_s[1], found.edges_s[-1], LEAST_S)
        summary[label] = {
            "median_apf_bpm": None if rests["withheld"] else curve["apf_bpm"].median(),
            "segments": len(curve),
            "usable_segments": usable.sum(),
            "segment_s": found.edges_s[1],
            "empty": curve["empty"][~usable].value_counts().to_dict(),
            **rests,
        }
        if len(curve) < spectrogram.SEGMENTS:
            notes.append(
                fact(
                    "few_segments",
                    f"The recording is short, so the spectrogram has fewer segments "
                    f"than {spectrogram.SEGMENTS}: "
                    f"{len(curve)} of {found.edges_s[1]:.0f} s.",
                )
            )
        if not usable.any():
            notes.append(
                warning(
                    "no_pulsation",
                    f"Channel {label!r} has no unbroken segment with a clear pulsation frequency.",
                )
            )
        elif rests["withheld"]:
            notes.append(
                warning(
                    "withheld",
                    f"The median pulsation frequency of {label!r} is withheld: {rests['withheld']}.",
                )
            )
    if not curves:
        raise NotApplicable(
            " ".join(notes) or "It needs a pulse wave; name one with --channel ppg=LABEL or ldf=LABEL."
        )
    return Findings(
        {"pulsation": pd.concat(curves, ignore_index=True)},
        {"channels": summary},
        list(dict.fromkeys(notes)),
        {
            "spectrogram": pd.concat(images, ignore_index=True),
            "pulsation_spectrum": pd.concat(spectra, ignore_index=True),
        }
        | ({"pulsation_segment": pd.concat(segments, ignore_index=True)} if segments else {}),
    )


def _curve(label: str, found: spectrogram.Pulsation) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "channel": label,
            "start_s": found.edges_s[:-1],
            "end_s": found.edges_s[1:],
            "apf_bpm": found.apf_bpm,
            "apf_smoothed_bpm": spectrogram.smoothed(found.apf_bpm),
            "empty": found.empty,
        }
    )


def _segment(label: str, channel: Channel, found: spectrogram.Pulsation) -> pd.DataFrame:
    """A typical one: its pulsation frequency is the nearest to the median."""
    number = int(np.nanargmin(np.abs(found.apf_bpm - np.nanmedian(found.apf_bpm))))
    places = np.arange(*np.rint(found.edges_s[number : number + 2] * channel.fs).astype(int))
    return pd.DataFrame(
        {"channel": label, "segment": number, "time_s": places / channel.fs, "value": channel.samples[places]}
    )


def _image(curve: pd.DataFrame, found: spectrogram.Pulsation) -> pd.DataFrame:
    rows = curve[["channel", "start_s", "end_s"]].take(np.arange(len(curve)).repeat(len(FREQUENCIES_HZ)))
    rows.insert(1, "segment", rows.index)
    return rows.assign(frequency_hz=np.tile(FREQUENCIES_HZ, len(curve)), power=found.power.ravel())
