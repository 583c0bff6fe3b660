"""A section's figures in full, each with the headings under which the page places it."""

from __future__ import annotations

from html.parser import HTMLParser
from typing import Any, NamedTuple

from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.detail import in_full
from nightpulse.report.export.text import writable
from nightpulse.report.page import Section, render_section

_HEADINGS = ("h3", "h4", "summary")


class Placed(NamedTuple):
    headings: tuple[str, ...]  # within the section, outermost first
    title: str
    figure: dict[str, Any]


def placed_figures(folder: str, section: Section, results: Findings) -> list[Placed]:
    figures: list[dict[str, Any]] = []

    def embed(figure: dict[str, Any]) -> str:
        figures.append(figure)
        return ""

    outline = _Outline()
    with in_full():
        outline.feed(render_section(folder, section, results, embed))
    return [Placed(*place, figure) for place, figure in zip(outline.places, figures, strict=True)]


class _Outline(HTMLParser):
    """A fold's summary stands for the heading above it: it is the more particular of the two."""

    def __init__(self) -> None:
        super().__init__()
        self.places: list[tuple[tuple[str, ...], str]] = []
        self._folds: list[dict[str, str]] = [{}]  # the latest headings by tag: outside, then in each fold
        self._within: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "section":
            self._folds = [{}]
        elif tag == "details":
            self._folds.append({})
        elif tag in _HEADINGS:
            self._within = tag
            self._folds[-1].pop("h4", None)
            self._folds[-1][tag] = ""
        elif ("class", "plot") in attrs:
            *outer, innermost = self._folds
            headings = [*(fold.get("summary", "") for fold in outer), *innermost.values()]
            title = dict(attrs)["aria-label"] or ""
            self.places.append((tuple(filter(None, map(_one_line, headings))), _one_line(title)))

    def handle_endtag(self, tag: str) -> None:
        if tag == "details":
            self._folds.pop()
        elif tag == self._within:
            self._within = None

    def handle_data(self, data: str) -> None:
        if self._within:
            self._folds[-1][self._within] += data


def _one_line(text: str) -> str:
    return writable(" ".join(text.split()))
