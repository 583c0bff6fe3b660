"""How soon `nightpulse review` is ready, how fast its page answers, and the server's peak memory.

An action is timed in Chromium, from its key to the frame that shows the result. Each channel starts with
100 edits. Needs Linux, for the memory.
"""

import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parent))
from whole_night import NIGHT_H, PIECE_H, write_repeated

import nightpulse
from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.simulator.run import simulate
from support.review import press, reviewing
from support.signals.planted import planted

READY_S, ACTION_MS, MOST_MB = 5, 100, 500
EDITS = 100
_TIMED = """(key) => new Promise((done) => {
    const started = performance.now();
    document.dispatchEvent(new KeyboardEvent("keydown", { key }));
    const watcher = new MutationObserver(() => {
        if (document.body.ariaBusy !== "false") return;
        watcher.disconnect();
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - started)));
    });
    watcher.observe(document.body, { attributes: true });
})"""
# The keys that lead up to it, and those that are timed.
ACTIONS = {
    "zoom, 8 h to one beat and back": ([], ["+"] * 15 + ["-"] * 15),
    "pan at 2 h": (["w", "+", "+"], ["ArrowRight", "ArrowLeft"] * 10),
    "pan at 12 s": (["z"], ["ArrowRight"] * 40),
    "next doubtful place": ([], ["n"] * 20),
    "remove, add, undo, redo": (["z", "ArrowRight", "."], ["d", "a", "u", "y"] * 6),
    "exclude in every channel, undo": (["e", "m", ".", ".", "."], ["x", *["u", "y"] * 10]),
}


def write_edits(path, recording):
    """Removals of true beats and short exclusions, all over the night."""
    beats = nightpulse.analyze(nightpulse.read(recording), only="beats").tables["beats"]
    lines = ["channel,action,start_s,end_s"]
    for label, own in beats.groupby("channel"):
        for count, time_s in enumerate(own["time_s"].sample(EDITS, random_state=0)):
            edit = f"remove,{time_s}," if count % 4 else f"exclude,{time_s},{time_s + 9}"
            lines.append(f"{label},{edit}")
    path.write_text("\n".join(lines))
    return list(beats["channel"].unique())


def measure(name, recording):
    labels = write_edits(edits := recording.with_suffix(".csv"), recording)
    started = time.perf_counter()
    with reviewing(recording, edits) as server:
        served_s = time.perf_counter() - started
        with server.page(width=1400, height=860) as page:
            ready_s = served_s + page.evaluate("performance.now()") / 1000  # without the browser's own start
            print(f"{name} ({', '.join(labels)}): ready in {ready_s:.1f} s")
            worst_ms = 0
            for action, (before, keys) in ACTIONS.items():
                press(page, *before)
                times_ms = [page.evaluate(_TIMED, key) for key in keys]
                print(f"  {action}: median {np.median(times_ms):.0f} ms, slowest {max(times_ms):.0f} ms")
                worst_ms = max(worst_ms, *times_ms)
                assert page.locator("#trouble").is_hidden()
            page_mb = page.evaluate("performance.memory.totalJSHeapSize") / 1e6
        status = Path(f"/proc/{server.process.pid}/status").read_text()
    memory_mb = int(re.search(r"VmHWM:\s+(\d+)", status)[1]) * 1024 / 1e6
    print(f"  server's peak {memory_mb:.0f} MB, page's heap {page_mb:.0f} MB")
    return ready_s <= READY_S and worst_ms <= ACTION_MS and memory_mb < MOST_MB


def main():
    with tempfile.TemporaryDirectory() as temporary:
        piece, log, ecg = (Path(temporary, name) for name in ("piece.npl", "night.npl", "ecg.edf"))
        simulate(piece, Sleeper(60 * PIECE_H), profile="wearable")
        write_repeated(piece, NIGHT_H, log)
        faults = np.arange(100, 3500 * NIGHT_H, 700)
        nightpulse.export(planted("ecg", 3600 * NIGHT_H, faults, faults + 300).recording, ecg)
        met = [measure(f"{NIGHT_H} h log", log), measure(f"{NIGHT_H} h of 256 Hz ECG", ecg)]
    print(f"Targets: {READY_S} s, {ACTION_MS} ms, {MOST_MB} MB: {'met' if all(met) else 'MISSED'}")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
