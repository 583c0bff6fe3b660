"""The night report: one HTML file that works offline. It shows findings and computes nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from nightpulse.analyses.night import Findings
from nightpulse.report import excerpts, timeline, wording


class Section(NamedTuple):
    name: str  # of its template, which also sees `summary`
    title: str
    # What else the template needs; None leaves the section out.
    context: Callable[[Findings], dict[str, Any] | None] = lambda results: {}


SECTIONS = [
    Section("summary", "Summary"),
    Section("timeline", "The night", timeline.context),
    Section("excerpts", "Waveform and beats", excerpts.context),
    Section("settings", "Recording and settings"),
]


def render(results: Findings) -> str:
    templates = Environment(
        loader=PackageLoader(__name__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    templates.filters.update(duration=wording.duration, number=wording.number, clock=wording.clock)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    sections = [
        (section, context) for section in SECTIONS if (context := section.context(results)) is not None
    ]
    return templates.get_template("page.html").render(
        summary=results.summary, sections=sections, plotly_js=get_plotlyjs()
    )
