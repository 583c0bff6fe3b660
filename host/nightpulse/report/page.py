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
    page = {"folder": folder, "title": title, "banners": banners, "sections": _shown(sections, results)}
    template = _templates().get_template("page.html")
    return template.render(page, summary=results.summary, plotly_js=get_plotlyjs())


def render_section(
    folder: str, section: Section, results: Findings, embed: Callable[[dict[str, Any]], str]
) -> str:
    """A page of one section, without Plotly, and with what `embed` returns in place of each figure's data."""
    if not (shown := _shown([section], results)):
        return ""
    templates = _templates()
    templates.filters["embedded"] = embed
    page = {"folder": folder, "title": "", "banners": {}, "sections": shown}
    return templates.get_template("page.html").render(page, summary=results.summary, plotly_js="")


def _shown(sections: Iterable[Section], results: Findings) -> list[tuple[Section, dict[str, Any]]]:
    possible = [section for section in sections if section.needs in (None, *results.tables)]
    return [(section, context) for section in possible if (context := section.context(results)) is not None]


def _templates() -> Environment:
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
    templates.filters["embedded"] = templates.filters["tojson"]
    return templates
