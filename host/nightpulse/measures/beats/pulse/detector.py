"""The default detector for PPG and laser Doppler. docs/reference/algorithms.md describes its steps."""

from __future__ import annotations

import numpy as np

from nightpulse.errors import InputError
from nightpulse.measures.beats.pulse import timing
from nightpulse.measures.beats.pulse.bending import unbent
from nightpulse.measures.beats.pulse.likeness import (
    Traits,
    alternating,
    clean,
    footfalls,
    intruders,
    steady,
    traits_of,
)
from nightpulse.measures.beats.pulse.peaks import (
    BLUR_S,
    SHORTEST_INTERVAL_S,
    faint_upstrokes,
    peaks_of,
    sharp_upstrokes,
)
from nightpulse.measures.beats.pulse.recovery import recovered
from nightpulse.measures.beats.pulse.rhythm import Rhythm, leaning, rhythm_of
from nightpulse.measures.beats.pulse.slope import Singles, Slope, slope_of
from nightpulse.measures.series.running import nearby
from nightpulse.recording import Beats, Channel, Floats, Mask

LOWEST_HZ = 5.0
SHORTEST_S = 1.5
LONGEST_INTERVAL_S = 2.4
FEWEST_BEATS = 3
FAINT_BLUR_S = 0.07
SHARP_LIKENESS = 0.9  # below this, noise moves the sharp upstrokes more than blurring does
FAINT_CONTRAST = 0.72  # over two minutes; noise stays below it
DOUBT_REACH_S = 8.0


def pulse_polarity(channel: Channel) -> int:
    """+1 if the wave rises in systole, -1 if it falls: systole is the quicker of its two strokes."""
    if channel.duration_s < SHORTEST_S or channel.fs < LOWEST_HZ:
        return 1
    slope = slope_of(channel)
    rise = slope.smoothed(BLUR_S)
    return _polarity(channel, slope, rise, rhythm_of(slope, rise))


def pulse_polarity_and_beats(channel: Channel) -> tuple[int, Beats]:
    """Beats are timed at the middle of their upstrokes. Where there is no sign of a pulse there are none."""
    if channel.fs < LOWEST_HZ:
        raise InputError(
            f"A pulse cannot be timed at {channel.fs:g} Hz; the rate must be {LOWEST_HZ:g} Hz or more."
        )
    if channel.duration_s < SHORTEST_S:
        return channel.polarity or 1, _no_beats()
    slope = slope_of(channel)
    rise = slope.smoothed(BLUR_S)
    rhythm = rhythm_of(slope, rise)
    polarity = channel.polarity or _polarity(channel, slope, rise, rhythm)
    if polarity < 0:
        slope, rise = slope._replace(values=-slope.values), -rise
    return polarity, _upstrokes(slope, rise, rhythm, optical=channel.role != "ldf")


def every_upstroke(channel: Channel) -> tuple[Floats, Floats]:
    """The time and steepness of each rise, however small, timed as a beat would be."""
    slope = slope_of(channel)
    slope = slope._replace(values=-slope.values) if channel.polarity == -1 else slope
    # Removing the drift would make rises beside each tall beat that outdo a faint one.
    rise = slope.blurred(BLUR_S)
    times_s, heights = peaks_of(slope, rise - np.median(rise))
    return _timed(slope, slope.blurred(timing.BLUR_S), times_s, channel.role != "ldf"), heights


def _timed(slope: Slope, blurred: Singles, times_s: Floats, optical: bool) -> Floats:
    return (timing.centred if optical else timing.between_flanks)(slope, blurred, times_s)


def _upstrokes(slope: Slope, rise: Singles, rhythm: Rhythm, optical: bool) -> Beats:
    blurred = slope.blurred(timing.BLUR_S)
    times_s = _timed(slope, blurred, sharp_upstrokes(slope, rise, rhythm), optical)
    if len(times_s) < FEWEST_BEATS:
        return _no_beats()
    period_s, contrast = rhythm.track(15)
    traits = traits_of(slope, rise, times_s)
    # Only among real pulses: thinning out noise would make it look regular.
    genuine = ~(intruders(traits, times_s) & (nearby(traits.likeness, 41) > SHARP_LIKENESS))
    times_s, traits = times_s[genuine], Traits(*(trait[genuine] for trait in traits))
    window = rhythm.window_at(times_s)
    is_clean = clean(traits) | alternating(traits, times_s)
    good = is_clean | steady(traits, period_s[window], contrast[window], optical)
    good &= ~footfalls(traits, good)

    lasting_period_s, lasting_contrast = rhythm.track(31)
    # A short recording averages fewer windows, so chance reaches higher.
    rhythmic = lasting_contrast > FAINT_CONTRAST * max(1, 31 / len(contrast)) ** 0.25
    noisy = (nearby(traits.likeness, 41) < SHARP_LIKENESS) & ~is_clean & rhythmic[window]
    if noisy.any():
        faint_s = faint_upstrokes(slope, rhythm, np.where(contrast > 1, period_s, lasting_period_s))
        if len(faint_s) >= FEWEST_BEATS:
            window = rhythm.window_at(faint_s)
            traits = traits_of(slope, slope.smoothed(FAINT_BLUR_S), faint_s)
            faint_good = steady(traits, period_s[window], contrast[window], optical)
            faint_good &= ~footfalls(traits, faint_good)
            times_s, good = _replaced(times_s, good, noisy, faint_s, faint_good)

    credible = _near(times_s, times_s[good], DOUBT_REACH_S) | rhythmic[rhythm.window_at(times_s)]
    times_s, good = times_s[credible], good[credible]
    if optical:  # laser Doppler's own noise makes peaks that pass for weak beats, and bends every shape
        times_s, good = recovered(slope, rise, blurred, times_s, good)
        times_s = unbent(slope, blurred, times_s, good)
    after_gap = np.ones(len(times_s), bool)
    after_gap[1:] = slope.broken(times_s[:-1], times_s[1:]) | (np.diff(times_s) > LONGEST_INTERVAL_S)
    return Beats(times_s, good, after_gap)


def _polarity(channel: Channel, slope: Slope, rise: Singles, rhythm: Rhythm) -> int:
    # Flow rises in systole by its nature, and a noisy one can lean either way; light depends on the device.
    least = 0.8 if channel.role == "ldf" else 0.05
    return -1 if leaning(slope, rise, rhythm) < -least else 1


def _replaced(
    sharp_s: Floats, good: Mask, noisy: Mask, faint_s: Floats, faint_good: Mask
) -> tuple[Floats, Mask]:
    """Faint beats in place of the noisy ones. The two are timed differently, so no interval joins them."""
    wanted = np.interp(faint_s, sharp_s, noisy) > 0.5
    wanted &= ~_near(faint_s, sharp_s[~noisy], 1.5 * SHORTEST_INTERVAL_S)
    times_s = np.concatenate([sharp_s[~noisy], faint_s[wanted]])
    order = times_s.argsort()
    is_faint = order >= np.count_nonzero(~noisy)
    seam = np.diff(is_faint, prepend=is_faint[:1])
    return times_s[order], np.concatenate([good[~noisy], faint_good[wanted]])[order] & ~seam


def _near(times_s: Floats, others_s: Floats, reach_s: float) -> Mask:
    return np.searchsorted(others_s, times_s + reach_s) > np.searchsorted(others_s, times_s - reach_s)


def _no_beats() -> Beats:
    return Beats(np.zeros(0), np.zeros(0, bool), np.zeros(0, bool))
