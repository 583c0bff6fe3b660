"""The verdicts on a pulse wave, an ECG or a list of beats, and the class of each beat."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.beats.intervals import intervals_ms, usable_seconds
from nightpulse.measures.quality import screening, signal, steadiness
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.patterns import SPREAD_BEATS
from nightpulse.measures.quality.shape import TEMPLATE_BEATS, misfits
from nightpulse.measures.series.live_signal import runs
from nightpulse.measures.series.running import nearby
from nightpulse.recording import Beats, Channel, Floats, Mask

# Noise yields a few plausible intervals in a row by chance. A channel has a pulse if it has one long run,
# or if short ones fill a fair share of it.
SHORT_RUN, LONG_RUN = 4, 30
MIN_STEADY_SHARE = 0.1
# An upstroke is bent if its misfit is over this, and this many times the usual one of its minute.
LEAST_MISFIT, MISFIT_OVER_USUAL = 0.2, 2.5
ECTOPY_BEATS, ECTOPY_SHARE = 31, 0.3
BRIDGED_S = 3.0  # one lost beat is that beat's affair, and no stretch
SETTINGS = {
    "short_run": SHORT_RUN,
    "long_run": LONG_RUN,
    "min_steady_share": MIN_STEADY_SHARE,
    "least_misfit": LEAST_MISFIT,
    "misfit_over_usual": MISFIT_OVER_USUAL,
    "ectopy_beats": ECTOPY_BEATS,
    "ectopy_share": ECTOPY_SHARE,
    **screening.SETTINGS,
}
NORMAL, DOUBTFUL = "normal", "doubtful"
_CLEAR_INTERVAL_S = 0.7
_BEAT_S = 0.001  # a stretch ends this far beyond its last beat


class Judged(NamedTuple):
    normal: Beats  # `good` are those that came in their turn; a missed one is a gap
    heartbeats: Beats  # `good` are the ectopic ones too
    faults: NDArray[np.str_]  # one of `screening.FAULTS`, or ""
    verdicts: v.Verdicts
    doubt: Floats  # the rhythm model's chance that the beat is not normal
    sound: Mask  # by its own wave, whatever its neighbours and its stretch

    @property
    def classes(self) -> NDArray[np.str_]:
        irregular = self.verdicts.allow([v.IRREGULAR], self.normal.times_s)
        cases = {"extra": self.faults == "extra", DOUBTFUL: ~self.heartbeats.good}
        cases |= {"ectopic": ~self.normal.good, v.IRREGULAR: irregular}
        return np.select(list(cases.values()), list(cases), NORMAL)

    def only(self, beats: slice) -> Judged:
        own = (self.normal.only(beats), self.heartbeats.only(beats), self.faults[beats])
        return Judged(*own, self.verdicts, self.doubt[beats], self.sound[beats])

    def within(self, accepted: Collection[str]) -> Beats:
        """The beats that these verdicts allow; with frequent ectopy among them, the ectopic ones too."""
        return _within(self.heartbeats if v.ECTOPY in accepted else self.normal, self.verdicts, accepted)

    def why_lost(self, accepted: Collection[str], edges_s: Floats) -> NDArray[np.str_]:
        """Between each two edges, the verdict that cost most; or that which single beats amount to."""
        lengths_s, times_s = np.diff(edges_s), self.normal.times_s
        by_beats_s = self.verdicts.seconds(accepted, edges_s) - usable_seconds(self.within(accepted), edges_s)
        ectopic, faulty = (
            np.diff(np.searchsorted(times_s[marks], edges_s))
            for marks in (self.heartbeats.good & ~self.normal.good, np.isnan(intervals_ms(self.normal)))
        )
        single = np.where(4 * ectopic > faulty, v.ECTOPY, v.NOISY)
        by_stretches = lengths_s - self.verdicts.seconds(accepted, edges_s) >= by_beats_s
        return np.where(by_stretches, self.verdicts.main_loss(accepted, edges_s), single)


def judge_heart(channel: Channel | None, beats: Beats, span_s: tuple[float, float]) -> Judged:
    """`channel` is None for a list of beats. A waveform without a pulse keeps none of its beats."""
    times_s = beats.times_s
    screened = screening.screen(beats)
    ectopic = screened.faults == "ectopic"
    sound, bent = beats.good.copy(), np.zeros(len(times_s), bool)
    loud_s, faint_s = signal.loud_and_faint(channel, times_s[sound]) if channel else np.zeros((2, 0, 2))
    if channel and channel.role != "ecg" and len(times_s) >= screening.FEWEST_INTERVALS:
        misfit = misfits(channel, times_s)
        # After a short interval, the last beat's dicrotic wave lies in the upstroke's foot.
        crowding = np.clip(_CLEAR_INTERVAL_S / np.diff(times_s, prepend=-np.inf).clip(0.1), 1, 1.5)
        bent = misfit > np.maximum(LEAST_MISFIT * crowding, MISFIT_OVER_USUAL * nearby(misfit, SPREAD_BEATS))
        bent |= signal.swung(times_s, loud_s)
        sound = (sound | _only_crowded(sound, misfit, screened)) & ~bent
    # A premature beat has another shape by its nature. It is believed near a sound beat on either side.
    if channel:
        sound |= ectopic & _any_of(sound, -2, -1) & _any_of(sound, 1, 2)
    heartbeats = heartbeats_of(screened, sound)
    if channel and len(times_s) and not _has_pulse(channel, heartbeats):
        return judge_heart(channel, beats.only(slice(0)), span_s)

    good = (v.GOOD, pulsing(heartbeats, span_s, channel is not None))
    with_beats = (v.NOISY, spans_of(times_s, ~beats.after_gap))
    if channel:
        moving = np.vstack([loud_s, spans_of(times_s, bent | _any_of(bent, -1))])
        losses = [
            (v.CLIPPED, signal.clipped(channel)),
            (v.NO_PULSE, faint_s),
            (v.MOVEMENT, moving),
            with_beats,
            (v.NO_PULSE, np.array(span_s)),
        ]
        verdicts = v.painted(*span_s, [*signal.dead(channel), good, *losses])
    else:
        verdicts = v.painted(*span_s, [good, with_beats, (v.MISSING, span_s)])
    return with_rhythm(verdicts, channel, screened, sound)


def heartbeats_of(screened: screening.Screened, sound: Mask) -> Beats:
    return screened.beats._replace(good=sound & (screened.faults != "extra"))


def with_rhythm(
    of_signal: v.Verdicts, channel: Channel | None, screened: screening.Screened, sound: Mask
) -> Judged:
    """The verdicts on the signal, with the rhythm's own wherever that is good; and the beats under them."""
    from scipy import ndimage

    heartbeats, ectopic = heartbeats_of(screened, sound), screened.faults == "ectopic"
    normal = heartbeats._replace(good=heartbeats.good & ~ectopic)
    crowded = ndimage.uniform_filter1d((ectopic & sound).astype(float), ECTOPY_BEATS) > ECTOPY_SHARE
    rhythms = {v.STEADY: steadiness.too_steady(normal), v.IRREGULAR: screened.irregular, v.ECTOPY: crowded}
    layers = of_signal.layers(*v.NO_SIGNAL)
    layers += [(name, spans_of(normal.times_s, marks, to_ends=True)) for name, marks in rhythms.items()]
    verdicts = v.painted(*of_signal.span_s, layers)
    if channel and channel.role != "ecg":
        off_s = steadiness.tones(channel, normal.times_s, verdicts.spans(v.STEADY), verdicts.spans(v.GOOD))
        verdicts = v.painted(*of_signal.span_s, [(v.NO_PULSE, off_s), *layers]) if len(off_s) else verdicts
    normal, heartbeats = (_within(own, verdicts, v.ANY_RHYTHM) for own in (normal, heartbeats))
    # Movement shifts beats, which then only look premature.
    faults = np.where(ectopic & ~heartbeats.good, "", screened.faults)
    return Judged(normal, heartbeats, faults, verdicts, screened.doubt, sound)


def with_other_beats(judged: Judged, beats: Beats) -> Judged:
    """Another detector's beats in the same channel, under the verdicts that it already has."""
    if not len(judged.faults):
        return judged
    screened = screening.screen(beats)
    heartbeats = heartbeats_of(screened, beats.good)
    sound = _within(beats, judged.verdicts, v.ANY_RHYTHM).good
    return Judged(screened.beats, heartbeats, screened.faults, judged.verdicts, screened.doubt, sound)


def _within(beats: Beats, verdicts: v.Verdicts, accepted: Collection[str]) -> Beats:
    return beats._replace(good=beats.good & verdicts.allow(accepted, beats.times_s))


def _only_crowded(good: Mask, misfit: Floats, screened: screening.Screened) -> Mask:
    """Beats with a sound upstroke, which the detector doubts only as their neighbours come out of turn."""
    from scipy import ndimage

    def share(marks: Mask, beats: int) -> Floats:
        return np.asarray(ndimage.uniform_filter1d(marks.astype(np.float32), beats))

    if good.all():
        return good
    out_of_turn = share((screened.faults != "") | screened.irregular, 9) > 0.1
    crisp = (misfit < LEAST_MISFIT) & (share(misfit < LEAST_MISFIT / 2, 9) > 0.3)
    return crisp & out_of_turn & (share(good, TEMPLATE_BEATS) > 0.2)  # or the usual upstroke is no pulse's


def _any_of(marks: Mask, *steps: int) -> Mask:
    """Whether a beat that lies one of these steps away is marked."""
    padded = np.pad(marks, 2)
    return np.asarray(np.any([padded[2 + step :][: len(marks)] for step in steps], axis=0))


def _has_pulse(channel: Channel, beats: Beats) -> bool:
    first, end = runs(np.isfinite(intervals_ms(beats))).T
    steady_s = (beats.times_s[end - 1] - beats.times_s[first - 1])[end - first >= SHORT_RUN].sum()
    recorded_s = np.count_nonzero(np.isfinite(channel.samples)) / channel.fs
    return bool(np.any(end - first >= LONG_RUN) or steady_s >= MIN_STEADY_SHARE * recorded_s)


def pulsing(beats: Beats, span_s: tuple[float, float], has_waveform: bool) -> Floats:
    """Rows of start and end for the stretches of trusted intervals, each just over its outer beats."""
    first, end = runs(np.isfinite(intervals_ms(beats))).T
    if not len(first):
        return np.zeros((0, 2))
    first, last, times_s = first - 1, end - 1, beats.times_s
    fewest = SHORT_RUN if has_waveform else 1
    apart = (times_s[first[1:]] - times_s[last[:-1]] > BRIDGED_S) | (first[1:] - last[:-1] > 2)
    first, last = first[np.append(True, apart)], last[np.append(apart, True)]
    rows = np.column_stack([times_s[first] - _BEAT_S, times_s[last] + _BEAT_S])[last - first >= fewest]
    if len(rows):  # Nobody can expect a beat at the very start or end.
        ends_s = rows.flat[[0, -1]]
        rows.flat[[0, -1]] = np.where(np.abs(ends_s - span_s) < BRIDGED_S, span_s, ends_s)
    return np.asarray(rows)


def spans_of(times_s: Floats, marks: Mask, to_ends: bool = False) -> Floats:
    """Rows of start and end for the intervals that end at marked beats, each with that beat."""
    if not len(times_s):
        return np.zeros((0, 2))
    edges_s = np.append(times_s[0], times_s) + _BEAT_S
    if to_ends:
        edges_s[[0, -1]] = -np.inf, np.inf
    return np.asarray(edges_s[runs(marks)])
