"""The verdicts, and a channel's time line of them."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Floats, Mask

GOOD, MISSING, FLAT, CLIPPED = "good", "missing", "flat", "clipped"
NO_PULSE, MOVEMENT, NOISY, PROBE_OFF = "no pulse", "movement", "noisy", "probe off"
ECTOPY, IRREGULAR, STEADY = "frequent ectopy", "irregular", "too steady"
EXCLUDED = "excluded"
# Each verdict, as the reason why a figure is withheld.
REASONS = {
    GOOD: "",
    MISSING: "gap in the recording",
    FLAT: "flat signal",
    CLIPPED: "clipped signal",
    NO_PULSE: "no pulse found",
    MOVEMENT: "movement",
    NOISY: "too many doubtful beats",
    PROBE_OFF: "probe off",
    ECTOPY: "frequent ectopic beats",
    IRREGULAR: "irregular rhythm",
    STEADY: "too steady a rhythm",
    EXCLUDED: "excluded by the user",
}
# What most analyses accept: a sound signal in sinus rhythm, or in any.
SINUS = (GOOD,)
ANY_RHYTHM = (GOOD, ECTOPY, IRREGULAR, STEADY)
NO_SIGNAL = tuple(name for name in REASONS if name not in ANY_RHYTHM)


class Verdicts(NamedTuple):
    """Stretches that follow each other without a gap. Time outside them is missing."""

    edges_s: Floats  # one more than there are stretches
    names: NDArray[np.str_]

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self.edges_s[0]), float(self.edges_s[-1])

    def at(self, times_s: ArrayLike) -> NDArray[np.str_]:
        return np.array([MISSING, *self.names, MISSING])[self._places(times_s)]

    def allow(self, accepted: Collection[str], times_s: ArrayLike) -> Mask:
        return np.pad(self._among(accepted), 1)[self._places(times_s)]

    def seconds(self, accepted: Collection[str], edges_s: ArrayLike) -> Floats:
        """The time with one of these verdicts between each two edges."""
        so_far_s = np.append(0, np.cumsum(np.diff(self.edges_s) * self._among(accepted)))
        return np.diff(np.asarray(np.interp(np.asarray(edges_s, dtype=float), self.edges_s, so_far_s)))

    def totals(self) -> dict[str, float]:
        """Seconds of every verdict."""
        return {name: float(np.diff(self.edges_s)[self.names == name].sum()) for name in REASONS}

    def spans(self, *names: str) -> Floats:
        """A row of start and end for each unbroken time with these verdicts."""
        return self.edges_s[runs(self._among(names))]

    def layers(self, *names: str) -> list[tuple[str, Floats]]:
        """These verdicts, as `painted` takes them."""
        return [(name, self.spans(name)) for name in names]

    def replaced(self, spans_s: Floats, other: Verdicts) -> Verdicts:
        """With the other's verdicts in these rows of start and end, which are in order and apart."""
        edges_s = np.unique(np.concatenate([self.edges_s, other.edges_s, spans_s.ravel()]).clip(*self.span_s))
        starts_s = edges_s[:-1]
        return _joined(edges_s, np.where(inside(spans_s, starts_s), other.at(starts_s), self.at(starts_s)))

    def main_loss(self, accepted: Collection[str], edges_s: ArrayLike) -> NDArray[np.str_]:
        """Between each two edges, the longest verdict that is not accepted; `GOOD` if there is none."""
        names = [name for name in REASONS if name not in accepted and name != MISSING]
        lost_s = [self.seconds([name], edges_s) for name in names]
        missing_s = np.diff(np.asarray(edges_s, dtype=float)) - self.seconds(
            set(REASONS) - {MISSING}, edges_s
        )
        longest = np.argmax([np.full(len(missing_s), 1e-6), missing_s, *lost_s], axis=0)
        return np.asarray(np.array([GOOD, MISSING, *names])[longest])

    def prevailing(self, edges_s: ArrayLike) -> NDArray[np.str_]:
        """Between each two edges: good if 70 % is, else the longest other verdict."""
        mostly_good = self.seconds(SINUS, edges_s) >= 0.7 * np.diff(np.asarray(edges_s, dtype=float))
        return np.where(mostly_good, GOOD, self.main_loss(SINUS, edges_s))

    def blanked(self, accepted: Collection[str], samples: Floats, fs: float) -> Floats:
        """A copy of the samples, with a gap wherever the verdict is not accepted."""
        kept = samples.copy()
        spans = np.ceil(np.round(self.spans(*set(REASONS) - set(accepted)) * fs, 6)).clip(0).astype(int)
        for start, stop in spans.tolist():
            kept[start:stop] = np.nan
        return kept

    def _among(self, names: Collection[str]) -> Mask:
        return np.isin(self.names, list(names))

    def _places(self, times_s: ArrayLike) -> NDArray[np.intp]:
        # The last instant belongs to the last stretch: a list of beats ends on a beat.
        edges_s = np.append(self.edges_s[:-1], np.nextafter(self.edges_s[-1], np.inf))
        return np.searchsorted(edges_s, np.asarray(times_s, dtype=float), side="right")


def reason_for(loss: str) -> str:
    """Why a stretch has too few beats. If no verdict is against it, single beats are."""
    return REASONS[loss] or REASONS[NOISY]


def painted(start_s: float, end_s: float, layers: Iterable[tuple[str, ArrayLike]]) -> Verdicts:
    """From verdicts with their rows of start and end. The first that covers a time wins; the rest is good."""
    spans = [(name, np.reshape(rows, (-1, 2)).clip(start_s, end_s)) for name, rows in layers]
    edges_s = np.unique(np.concatenate([[start_s, end_s], *(rows.ravel() for _, rows in spans)]))
    codes = np.full(len(edges_s) - 1, len(spans))
    for code, (_, rows) in reversed(list(enumerate(spans))):
        begun, ended = (np.searchsorted(np.sort(column), edges_s[:-1], side="right") for column in rows.T)
        codes[begun > ended] = code
    return _joined(edges_s, np.array([*(name for name, _ in spans), GOOD])[codes])


def inside(spans_s: Floats, times_s: Floats) -> Mask:
    """For each time, whether it lies in one of these ordered rows of start and end."""
    return np.asarray(np.searchsorted(spans_s.ravel(), times_s, side="right") % 2 == 1)


def overlapping(spans_s: Floats, times_s: Floats) -> Mask:
    """For each time, whether one of these ordered rows of start and end has a part since the time before."""
    begun = np.searchsorted(spans_s[:, 0], times_s, side="right")
    return (
        begun > np.searchsorted(spans_s[:, 1], np.append(-np.inf, times_s[:-1]), side="right")[: len(begun)]
    )


def count_within(spans_s: Floats, from_s: Floats, to_s: Floats) -> NDArray[np.intp]:
    """How many of these rows of start and end reach into each stretch. An instant on an edge is after it."""
    starts_s, ends_s = spans_s.T
    over_s = np.sort(np.maximum(ends_s, np.nextafter(starts_s, np.inf)))
    return np.searchsorted(np.sort(starts_s), to_s) - np.searchsorted(over_s, from_s, side="right")


def _joined(edges_s: Floats, names: NDArray[np.str_]) -> Verdicts:
    new = np.append(True, names[1:] != names[:-1])[: len(names)]
    return Verdicts(edges_s[np.append(new, True)], names[new])
