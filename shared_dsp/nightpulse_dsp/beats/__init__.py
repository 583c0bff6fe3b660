"""Pulse beats in a stream of counts, in small integers and without allocating."""

from nightpulse_dsp.beats.detector import DETECTOR_VERSION, BeatDetector
from nightpulse_dsp.beats.queue import AFTER_GAP, DOUBTFUL

__all__ = ["AFTER_GAP", "DETECTOR_VERSION", "DOUBTFUL", "BeatDetector"]
