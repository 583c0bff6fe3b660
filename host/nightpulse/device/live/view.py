"""Draws a capture from a thread of its own, so that a stuck or broken terminal costs the file nothing."""

from __future__ import annotations

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from nightpulse.device.live.braille import waveform
from nightpulse.device.live.drowsiness import CAVEAT, PredictorWatch, gradients_text
from nightpulse.device.live.monitor import ChannelMonitor, Monitor, clock_text
from nightpulse.device.recording.capture import Capture

_FRAME_S = 0.25
_LINE_EVERY_S = 30.0
_FIRST_LINE_S = 10.0
_EVENTS_SHOWN = 4
_LABEL_WIDTH = 20
_QUALITY_STYLES = {"good": "green", "in range": "green", "settling": "dim", "poor": "yellow"}


class View:
    def __init__(self, capture: Capture, printable: Callable[[str], str]) -> None:
        self._capture = capture
        self._printable = printable
        self._monitor = Monitor()

    def catch_up(self) -> None:
        saved = self._capture.saved
        for _ in range(len(saved)):
            self._monitor.add(*saved.popleft())

    def state(self) -> str:
        capture = self._capture
        if capture.placer.current is None:
            return "waiting for the board"
        if not capture.line.connected:
            return "unplugged, waiting for the board"
        return "the board is silent" if capture.overdue else "recording"

    def rows(self) -> dict[str, str]:
        """The named values under the waveforms, which are also those of a plain line."""
        capture, placer = self._capture, self._capture.placer
        goal = f" of {clock_text(capture.seconds)}" if capture.seconds else ""
        lost_s = placer.lost_ticks * placer.current.tick_s if placer.current else 0
        return {
            "recorded": clock_text(placer.seconds) + goal,
            "lost": f"{lost_s:.1f} s" + (f" and the last {capture.idle_s:.0f} s" if capture.overdue else ""),
            "battery": self._monitor.battery,
            "card": self._monitor.card,
        }

    def picture(self, console: Console) -> Group:
        state, rows, channels = self.state(), self.rows(), self._monitor.channels
        table = Table.grid(padding=(0, 1))
        table.add_column(width=_LABEL_WIDTH, no_wrap=True)
        table.add_column(no_wrap=True)
        watches = self._monitor.watches
        caveat = Text(CAVEAT if watches else "", "dim").wrap(console, max(console.width - 3, 1))
        spare = console.height - len(rows) - len(watches) - len(caveat) - _EVENTS_SHOWN - 3
        height = min(max(spare // max(len(channels), 1), 1), 5)
        width = max(console.width - _LABEL_WIDTH - 4, 1)  # an echoed ^C must not wrap the last line
        for label, channel in channels.items():
            name = Text(self._printable(label) + ("\n" if height > 1 else " "))
            if state == "recording":  # an old pulse rate must not pass for the present one
                name.append(_verdict(channel), _QUALITY_STYLES.get(channel.quality, "red"))
            upright = channel.counts * (channel.info.polarity or 1)
            trace = "\n".join(waveform(upright, width, height, console.options.ascii_only))
            table.add_row(name, Text(trace, "cyan" if state == "recording" else "dim"))
        table.add_row()
        for label, watch in watches.items():
            table.add_row(
                Text(self._printable(f"{label} gradients")), _prediction(watch, state == "recording")
            )
        for title, value in rows.items():
            table.add_row(title, Text(value, "bold red" if value == "FAULT" else ""))
        for number, event in enumerate(self._monitor.events[-_EVENTS_SHOWN:]):
            table.add_row("" if number else "events", Text(self._printable(event)))
        heading = Text.assemble(
            (state, "bold green" if state == "recording" else "bold red"),
            self._printable(f"  {self._capture.path.name} from {self._capture.line.name}"),
            ("  Ctrl-C ends", "dim"),
        )
        return Group(heading, table, *caveat)

    def draw(self, done: threading.Event) -> None:
        console = Console(stderr=True)
        with Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        ) as live:
            while not done.wait(_FRAME_S):
                self.catch_up()
                live.update(self.picture(console), refresh=True)

    def print_lines(self, done: threading.Event) -> None:
        state, events_told, due = self.state(), 0, math.inf
        gradients_told, ended = 0, False
        while not ended:
            ended = done.wait(_FRAME_S)  # One more round then tells what the last packets brought.
            self.catch_up()
            gradients = self._monitor.gradient_lines[gradients_told:]
            lines = [CAVEAT] if gradients and not gradients_told else []
            lines += gradients + self._monitor.events[events_told:]
            gradients_told, events_told = len(self._monitor.gradient_lines), len(self._monitor.events)
            before, state = state, self.state()
            if not ended and (state != before or time.monotonic() >= due):
                due = time.monotonic() + (_LINE_EVERY_S if state == before else _FIRST_LINE_S)
                parts = [state, *(f"{title} {value}" for title, value in self.rows().items())]
                if state == "recording":
                    parts += [f"{label} {_verdict(one)}" for label, one in self._monitor.channels.items()]
                lines.append("; ".join(parts))
            for line in lines:
                print(self._printable(line), file=sys.stderr, flush=True)


def _prediction(watch: PredictorWatch, current: bool) -> Text:
    step = watch.tracker.latest
    if step is None:
        return Text("after the first 3 min", "dim")
    if not current:
        return Text(gradients_text(step), "dim")
    remark = (
        ("NOTICE", "bold reverse yellow") if step.predictor else ("not judged" if step.reason else "", "dim")
    )
    return Text.assemble(gradients_text(step), "  ", remark)


def _verdict(channel: ChannelMonitor) -> str:
    bpm, quality = channel.pulse_bpm, channel.quality
    return f"{bpm:.0f} bpm, {quality}" if bpm and quality != "no signal" else quality


@contextmanager
def live_view(capture: Capture, printable: Callable[[str], str]) -> Iterator[None]:
    """Show the capture on standard error while the block runs. `printable` makes the board's texts safe."""
    view, done = View(capture, printable), threading.Event()

    def show() -> None:
        try:
            drawable = sys.stderr.isatty() and not Console(stderr=True).is_dumb_terminal
            (view.draw if drawable else view.print_lines)(done)
        except Exception as error:
            with suppress(OSError):
                print(f"The live view failed ({error!r}); the recording goes on.", file=sys.stderr)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
