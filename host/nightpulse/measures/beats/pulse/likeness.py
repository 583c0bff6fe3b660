"""How much each upstroke, and the run of upstrokes around it, looks like a pulse."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nightpulse.measures.beats.pulse.peaks import DICROTIC_S
from nightpulse.measures.beats.pulse.slope import Singles, Slope
from nightpulse.measures.series.running import nearby
from nightpulse.recording import Floats, Mask

PHASES = np.linspace(-0.3, 0.6, 16)  # of the usual interval, around the upstroke
UPSTROKE_S = np.linspace(-0.2, 0.2, 9)  # so short that the beats on either side stay out of it
NEIGHBOURS = 9
# In simulated nights of noise, the running likeness reaches about 0.93 and the contrast about 1.
CLEAN_LIKENESS = 0.955
STEADY_CONTRAST = 1.1
ALTERNATION = 0.85
HEIGHT_RATIO = 4.0


class Traits(NamedTuple):
    """One value for each beat."""

    usual_s: Floats  # the median interval nearby
    likeness: Floats  # correlation with the mean shape of its neighbours
    skewness: Floats  # of the slope: a pulse rises briefly and falls slowly
    height: Floats
    alternation: Floats  # correlation with the beat before last
    unevenness: Floats  # change from one interval to the next, as a share of the usual one


def traits_of(slope: Slope, rise: Singles, times_s: Floats) -> Traits:
    """Needs at least three beats."""
    from scipy import ndimage

    intervals = np.diff(times_s)
    usual_s = nearby(np.pad(intervals, (1, 0), mode="edge"), NEIGHBOURS)
    shapes = slope.at(rise, times_s + PHASES[:, None] * np.minimum(usual_s, 1.3))
    shapes -= shapes.mean(axis=0)
    shapes /= shapes.std(axis=0) + 1e-20
    others = NEIGHBOURS * ndimage.uniform_filter1d(shapes, NEIGHBOURS, mode="constant") - shapes
    return Traits(
        usual_s,
        np.mean(shapes * others, axis=0) / (others.std(axis=0) + 1e-20),
        np.mean(shapes * shapes * shapes, axis=0),
        slope.at(rise, times_s),
        np.pad(np.mean(shapes[:, 2:] * shapes[:, :-2], axis=0), 1, mode="edge"),
        np.pad(np.abs(np.diff(intervals)), 1, mode="edge") / usual_s,
    )


def upstroke_likeness(slope: Slope, rise: Singles, times_s: Floats, good_s: Floats) -> Floats:
    """Each upstroke's correlation with the mean of the good ones around it, whatever its size and rhythm."""
    from scipy import ndimage

    def standard(shapes: Floats) -> Floats:
        shapes -= shapes.mean(axis=0)
        shapes /= np.sqrt(np.einsum("ob,ob->b", shapes, shapes)) + 1e-20
        return shapes

    models_s = good_s[::4]  # enough for a mean
    own, models = (standard(slope.at(rise, at_s + UPSTROKE_S[:, None])) for at_s in (times_s, models_s))
    usual = standard(ndimage.uniform_filter1d(models, 31))
    nearest = np.searchsorted(models_s[:-1], times_s)
    return np.asarray(np.einsum("ob,ob->b", own, usual[:, nearest]))


def intruders(traits: Traits, times_s: Floats) -> Mask:
    """Misshapen upstrokes that split one ordinary interval in two."""
    likeness = traits.likeness
    worst = likeness[1:-1] < np.minimum(np.minimum(likeness[:-2], likeness[2:]), 0.8)
    crowded = times_s[2:] - times_s[:-2] < 1.35 * nearby(traits.usual_s, 41)[1:-1]
    return np.pad(worst & crowded, 1)


def clean(traits: Traits) -> Mask:
    """Beats among others of one shape. The rhythm may be anything, so arrhythmia is kept."""
    alike = (nearby(traits.likeness, NEIGHBOURS) > CLEAN_LIKENESS) & (nearby(traits.likeness, 21) > 0.9)
    return alike & (traits.likeness > 0.8) & _plausible(traits)


def alternating(traits: Traits, times_s: Floats) -> Mask:
    """Bigeminy: two shapes take turns, too far apart and too alike in height to be one dicrotic beat."""
    low, high = np.sort([traits.height[1:], traits.height[:-1]], axis=0)
    distinct = (np.diff(times_s) > DICROTIC_S) & (low > 0.4 * high)
    pairs = np.pad(distinct[1:] & distinct[:-1], 1)
    return np.asarray(pairs & (nearby(traits.alternation * pairs, 21) > ALTERNATION))


def steady(traits: Traits, period_s: Floats, contrast: Floats, optical: bool) -> Mask:
    """Noisy beats that keep to a rhythm which the spectrum shows too."""
    in_step = (contrast > STEADY_CONTRAST) & (np.abs(np.log(traits.usual_s / period_s)) < 0.2)
    alike = (nearby(traits.likeness, NEIGHBOURS) > 0.8) & (traits.likeness > 0.6)
    if optical:  # a swinging arm is as steady as a pulse, but has no quick upstroke
        alike &= nearby(traits.skewness, 15) > 0.1
    return (
        in_step & alike & (nearby(traits.unevenness, 15) < (0.16 if optical else 0.22)) & _plausible(traits)
    )


def footfalls(traits: Traits, good: Mask) -> Mask:
    """A runner's steps repeat too, but far faster than the recording's usual pulse and less exactly."""
    if not good.any():
        return good
    limit_s = min(0.5, float(np.median(traits.usual_s[good])) / 1.4)
    return (traits.usual_s < limit_s) & (nearby(traits.likeness, 31) < 0.985)


def _plausible(traits: Traits) -> Mask:
    usual = nearby(traits.height, NEIGHBOURS)
    sized = (traits.height < HEIGHT_RATIO * usual) & (HEIGHT_RATIO * traits.height > usual)
    return sized & (traits.usual_s > 60 / 245) & (traits.usual_s < 60 / 27)
