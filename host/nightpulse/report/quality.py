"""The verdicts: each channel's time in them, and its lane on the timeline."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nightpulse.analyses.findings import Findings
from nightpulse.measures.quality.verdicts import GOOD, REASONS, Verdicts
from nightpulse.report.drawing.channels import by_channel
from nightpulse.report.drawing.figures import Lane, Trace, literal, rows_lane
from nightpulse.report.wording import verdict

# About one a pixel: of more, the browser would drop some, and a short stretch with them.
SLICES = 800
_OPACITY = {0: 0, 0.01: 0.3, 1: 1}  # by the share of a slice: the least bit must show


def context(results: Findings) -> dict[str, Any] | None:
    channels = results.summary["analyses"]["quality"]
    names = [name for name in REASONS if any(own["seconds"][name] for own in channels.values())]
    if not names:
        return None
    return {"channels": channels, "verdicts": names, "review": _review_command(results.summary)}


def _review_command(summary: dict[str, Any]) -> str:
    """With the flags that decide which channels there are, and where their beats lie."""
    name, settings = summary["recording"]["name"], summary["settings"]
    words = ["nightpulse", "review", name if summary["inputs"] else "RECORDING"]
    words += ["--edits", settings.get("edits") or f"{Path(words[-1]).stem}-edits.csv"]
    words += [word for flag in ("fs", "with") if settings.get(flag) for word in (f"--{flag}", settings[flag])]
    words += [word for pair in settings.get("channel") or () for word in ("--channel", pair)]
    return shlex.join(map(str, words))


def lanes(results: Findings) -> Iterator[Lane]:
    """Each verdict has its own labelled row, so that nothing rests on telling colours apart."""
    for label, colour, rows in by_channel(results, results.tables.get("quality")):
        edges_s = np.append(rows["start_s"], rows["end_s"].iloc[-1])
        verdicts = Verdicts(edges_s, rows["verdict"].to_numpy(str))
        names = [name for name in REASONS if name == GOOD or name in verdicts.names]
        slices_s, slice_s = np.linspace(edges_s[0], edges_s[-1], SLICES + 1, retstep=True)
        shares = np.array([verdicts.seconds([name], slices_s) for name in names]) / slice_s
        red, green, blue = bytes.fromhex(colour[1:])
        tints = [[at, f"rgba({red},{green},{blue},{opacity})"] for at, opacity in _OPACITY.items()]
        image: Trace = {
            "type": "heatmap",
            "name": literal(label),
            "x": slices_s,
            "y": np.arange(len(names) + 1) - 0.5,
        }
        image |= {"z": np.ceil(np.round(100 * shares, 3)).astype(np.uint8), "zmin": 0, "zmax": 100}
        image |= {"colorscale": tints, "showscale": False, "showlegend": False, "ygap": 3}
        image |= {"hovertemplate": "%{z} % of this slice<extra></extra>"}
        yield rows_lane(f"Verdicts: {label}", list(map(verdict, names)), [image])
