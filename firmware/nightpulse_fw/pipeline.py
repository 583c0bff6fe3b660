"""Turns the sampler's ticks into packets of samples, beats and features."""

import struct

from nightpulse_dsp import MISSING
from nightpulse_dsp.beats import BeatDetector
from nightpulse_dsp.compat import const
from nightpulse_dsp.features import Features
from nightpulse_dsp.packets import frame, records
from nightpulse_dsp.packets.samples import encode_samples, largest_payload
from nightpulse_fw.sampler import ROW_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from nightpulse_dsp.packets.description import ChannelInfo
    from nightpulse_fw.interfaces import Report
    from nightpulse_fw.sampler import Sampler

# Results are sent less often than samples: the host can recompute them, and each packet costs 18 bytes.
_RESULT_TICKS = const(256)
# Samples wait this long for their packet, so a power cut costs 1.1 s and the card's time to write. With 32,
# the headers would add over a tenth to a log of two channels. Every sixth is shorter, to end with the ring.
_PACKET_TICKS = const(43)
_LONGEST_STEP_US = const(12_000)  # an FFT, during which the timer's callback cannot run
_MOST_PUT_OFF = const(8)  # ticks; a board that never has that much time must still keep up
_MAX_BEATS = const(384)  # three channels, each with 32 new beats and the 96 that its detector can hold
_PULSE_ROLES = ("ppg", "ldf")


class _PulseChannel:
    def __init__(self, number: int, info: "ChannelInfo", feature_records: "list[bytes]") -> None:
        self.number = number
        self.label = info.label
        self.failed = False
        self.low = info.low
        self.high = info.high
        self.detector = BeatDetector(info.polarity, info.low, info.high)
        self.features = Features(
            lambda kind, window, values: feature_records.append(
                records.encode_feature(number, kind, window, values)
            )
        )


class Pipeline:
    def __init__(
        self, sampler: "Sampler", send: "Callable[[int, int, bytes | bytearray], None]", report: "Report"
    ) -> None:
        self._sampler = sampler
        self._report = report
        self._send = send
        self._payload = bytearray(largest_payload(len(sampler.columns)))
        self._beats = bytearray(records.BEATS_HEAD_SIZE + _MAX_BEATS * records.BEAT_SIZE)
        self._beat_bytes = records.BEATS_HEAD_SIZE
        self._feature_records: list[bytes] = []
        self._results_tick = 0
        self._pulses = [
            _PulseChannel(number, info, self._feature_records)
            for number, info in enumerate(sampler.channels)
            if info.role in _PULSE_ROLES
        ]
        self._turn = self._put_off = 0
        self.done = 0  # ticks processed

    def advance(self, until: int) -> None:
        while self.done < until:
            self.take_tick()
            if self._pulses:
                self._step_features()
            if self.done % _RESULT_TICKS % _PACKET_TICKS == 0:
                self._send_samples()
                if self.done % _RESULT_TICKS == 0:
                    self._send_results()

    def take_tick(self) -> None:
        """The per-sample path: it allocates nothing."""
        row = self.done & ROW_MASK
        columns = self._sampler.columns
        for pulse in self._pulses:
            sample = columns[pulse.number][row]
            if pulse.detector.push(sample):
                self._note_beat(pulse)
            pulse.features.push(sample if pulse.low < sample < pulse.high else MISSING)
        self.done += 1

    def finish(self, end: int) -> None:
        """Send everything before tick `end`. The timer must have stopped."""
        self.advance(end)
        self._send_samples()
        for pulse in self._pulses:
            while self._work(pulse):
                pass
        self._send_results()

    def _step_features(self) -> None:
        """One step, if it fits before the next tick. Channels take turns, as an FFT needs 5 kB of heap."""
        if self._put_off < _MOST_PUT_OFF and self._sampler.spare_us() < _LONGEST_STEP_US:
            self._put_off += 1
        elif not self._work(self._pulses[self._turn]):
            self._turn = (self._turn + 1) % len(self._pulses)
            self._put_off = 0

    def _work(self, pulse: _PulseChannel) -> bool:
        try:
            return pulse.features.work()
        except Exception:  # The host can recompute features, so no fault in them may cost a sample.
            if not pulse.failed:
                pulse.failed = True
                self._report(pulse.label, records.FEATURES_FAILED, 0)
            return False

    def _note_beat(self, pulse: _PulseChannel) -> None:
        time = (self.done - self._results_tick << 8) - pulse.detector.age
        struct.pack_into(
            records.BEAT, self._beats, self._beat_bytes, pulse.number, pulse.detector.flags, time
        )
        self._beat_bytes += records.BEAT_SIZE

    def _send_samples(self) -> None:
        sampler = self._sampler
        first = sampler.released
        if self.done > first:
            size = encode_samples(
                self._payload, sampler.columns, sampler.timing, first & ROW_MASK, self.done - first
            )
            sampler.released = self.done
            self._send(frame.SAMPLES, first, self._payload[:size])

    def _send_results(self) -> None:
        if self._beat_bytes > records.BEATS_HEAD_SIZE:
            struct.pack_into(records.BEATS_HEAD, self._beats, 0, self.done - self._results_tick)
            self._send(frame.BEATS, self._results_tick, self._beats[: self._beat_bytes])
            self._beat_bytes = records.BEATS_HEAD_SIZE
        if self._feature_records:
            self._send(frame.FEATURES, self._results_tick, b"".join(self._feature_records))
            self._feature_records.clear()
        self._results_tick = self.done
