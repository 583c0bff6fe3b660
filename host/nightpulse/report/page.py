"""The shell of any report: heading, contents line and sections, with styles and scripts inlined."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from nightpulse.analyses.findings import Findings
from nightpulse.report import wording


class Section(NamedTuple):
    name: str  # of its template
    title: str
    # From the results, what the template sees as `context`; None leaves the section out.
    context: Callable[[Findings], dict[str, Any] | None] = lambda results: {}
    needs: str | None = None  # a table, without which the section is left out


def render_page(
    folder: str, title: str, sections: Iterable[Section], results: Findings, banners: Mapping[str, str]
) -> str:
    """`folder` holds the sections' templates; `banners` are warnings by their headings."""
    templates = Environment(
        loader=PackageLoader("nightpulse.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    filters = (
        wording.clock,
        wording.duration,
        wording.edit_counts,
        wording.number,
        wording.p_value,
        wording.significant,
        wording.verdict,
    )
    templates.filters.update({function.__name__: function for function in filters})
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    possible = [section for section in sections if section.needs in (None, *results.tables)]
    shown = [(section, context) for section in possible if (context := section.context(results)) is not None]
    page = {"folder": folder, "title": title, "banners": banners, "sections": shown}
    return templates.get_template("page.html").render(page, summary=results.summary, plotly_js=get_plotlyjs())
