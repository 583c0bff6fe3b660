"""When the pipeline works at the windowed features."""

import math

from nightpulse.simulator.hardware.clock import Clock
from nightpulse.simulator.hardware.rig import Rig
from nightpulse_dsp import TICK_US
from nightpulse_dsp.features import Features
from nightpulse_dsp.packets import frame, records
from nightpulse_fw.pipeline import Pipeline
from nightpulse_fw.sampler import ROW_MASK, Sampler


def features_logged(ticks, into_tick_us):
    """The records sent, if the main loop gets to each tick so long after it was due."""
    now_us, sent = 0, []
    sampler = Sampler(Rig(Clock(), None).sensors, lambda: now_us, None)
    pipeline = Pipeline(sampler, lambda kind, _, payload: sent.append((kind, payload)), None)
    sampler.begin()
    for tick in range(ticks):
        now_us = (tick + 1) * TICK_US
        sampler.on_tick(None)
        for column in sampler.columns:
            column[tick & ROW_MASK] = round(3000 + 500 * math.sin(tick / 5))
        now_us += into_tick_us(tick)
        pipeline.advance(tick + 1)
    pipeline.finish(ticks)
    return sorted(
        record
        for kind, payload in sent
        if kind == frame.FEATURES
        for record in records.decode_features(payload)
    )


def test_a_board_with_no_time_to_spare_logs_the_same_features():
    at_ease = features_logged(7100, lambda _: 9000)
    assert len(at_ease) == 3 * (36 + 1 + 2)
    assert features_logged(7100, lambda _: 20_000) == at_ease


def test_no_step_begins_too_close_to_the_next_tick(monkeypatch):
    ticks, stepped, work = [], set(), Features.work
    monkeypatch.setattr(Features, "work", lambda self: stepped.add(ticks[-1]) or work(self))
    features_logged(1000, lambda tick: ticks.append(tick) or (20_000 if tick % 39 == 5 else 9000))
    assert stepped == {tick for tick in ticks if tick % 39 != 5}
