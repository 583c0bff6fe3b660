"""The real application and sensor drivers on the simulated chips, with mishaps at set times."""

import errno
from datetime import datetime

import numpy as np

import nightpulse
from nightpulse.simulator.hardware.clock import Clock
from nightpulse.simulator.hardware.rig import Rig
from nightpulse_fw.app import LEAD_TICKS, Application

FS = 39.0625
BEDTIME = datetime(2026, 3, 1, 22, 30)
BEDTIME_S = int((BEDTIME - datetime(2000, 1, 1)).total_seconds())


class FolderCard:
    def __init__(self, folder):
        self.folder = folder
        self.present = True

    def new_log(self):
        self.flush()
        self.path = self.folder / f"NP{len(list(self.folder.glob('*.NPL'))) + 1:06}.NPL"
        return self

    def write(self, data):
        self.flush()
        with self.path.open("ab") as file:
            return file.write(data)

    def flush(self):
        if not self.present:
            raise OSError(errno.ENODEV, "no card")

    close = flush


class Port:
    def __init__(self):
        self.received, self.typed, self.reading = bytearray(), bytearray(), True

    def read_byte(self):
        return self.typed.pop(0) if self.typed else -1

    def write_byte(self, byte):
        if self.reading:
            self.received.append(byte)
        return self.reading


class Night(Rig):
    """Times are seconds after the first tick."""

    def __init__(self, folder, seconds=None, run=1):
        super().__init__(Clock(), FolderCard(folder), seconds=seconds)
        self.port = Port()
        self._run = run
        self.plan, self.flashes = [], []

    def at(self, time_s, owner, name, value):
        self.plan.append((time_s, lambda: setattr(owner, name, value)))

    def during(self, start_s, end_s, owner, name, value):
        self.at(end_s, owner, name, getattr(owner, name))
        self.at(start_s, owner, name, value)

    def start_timer(self, period_us, callback):
        self.first_tick_us = self.clock.now_us + (LEAD_TICKS + 1) * period_us
        super().start_timer(period_us, callback)

    def now_s(self):
        return (self.clock.now_us - self.first_tick_us) / 1e6

    def idle(self):
        super().idle()
        for step in [step for step in self.plan if step[0] <= self.now_s()]:
            self.plan.remove(step)
            step[1]()

    def set_led(self, on):
        if on:
            self.flashes.append(self.now_s())

    def record(self, seconds):
        self.reason = Application(self).run(round(seconds * FS))
        return nightpulse.read(self.card.path)


def events(recording, word):
    return [round(event.time_s, 1) for event in recording.events if word in event.text]


def gap_s(recording, label):
    """The first and last time without a sample."""
    missing = np.flatnonzero(np.isnan(recording.channels[label].samples))
    return (missing[0] / FS, missing[-1] / FS) if len(missing) else None
