"""The sleep predictor of one channel while it is recorded, on the samples that the log will give."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from nightpulse.device.live.decoding import SampleBlock
from nightpulse.formats.log.results import calibration
from nightpulse_dsp.packets.description import ChannelInfo

if TYPE_CHECKING:
    from nightpulse.measures.drowsiness.predictor import Step

CAVEAT = "The sleep predictor is no safety device: it is not validated on real drowsy people."


def watched_labels(channels: list[ChannelInfo]) -> list[str]:
    """As in `analyze`, red light only stands in for infrared. The seat's filters need later samples."""
    optical = "ppg" if any(info.role == "ppg" for info in channels) else "ppg_red"
    return [info.label for info in channels if info.role in (optical, "ldf")]


def gradients_text(step: Step) -> str:
    power, exponent = (
        "n/a" if math.isnan(value) else f"{value:+.2e}"
        for value in (step.power_gradient, step.lyapunov_gradient)
    )
    return f"power {power}, Lyapunov {exponent}"


class PredictorWatch:
    def __init__(self, fs: float) -> None:
        # SciPy and the kernel load here, in the view's thread, so that they cannot delay the first samples.
        from nightpulse.measures.drowsiness.predictor import PredictorTracker
        from nightpulse.measures.drowsiness.rule import WINDOW_S

        self.tracker = PredictorTracker(fs)
        self._window_s = WINDOW_S
        self._end = 0

    def add(self, block: SampleBlock) -> list[tuple[float, Step, bool]]:
        """For each window that the block completes: its end, its values, and whether an episode begins."""
        if block.start < self._end:
            return []
        scale, offset = calibration(block.info)
        samples = np.append(np.full(block.start - self._end, np.nan), block.counts * scale + offset)
        self._end += len(samples)
        before, completed = self.tracker.latest, []
        for step in self.tracker.feed(samples):
            begins = bool(step.predictor) and not (before and before.predictor)
            completed.append((step.time_s + self._window_s / 2, step, begins))
            before = step
        return completed
