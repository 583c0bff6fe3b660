"""The shell of any report: heading, contents line and sections, with styles and scripts inlined."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from nightpulse.report import wording


class Section(NamedTuple):
    name: str  # of its template
    title: str
    # From the results, what the template sees as `context`; None leaves the section out.
    context: Callable[[Any], dict[str, Any] | None] = lambda results: {}


def render_page(
    folder: str,
    title: str,
    sections: Iterable[Section],
    results: object,
    banners: Mapping[str, str],
    **shared: Any,
) -> str:
    """`folder` holds the sections' templates; `banners` are warnings by their headings; all see `shared`."""
    templates = Environment(
        loader=PackageLoader("nightpulse.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    templates.filters.update(
        duration=wording.duration, number=wording.number, clock=wording.clock, significant=wording.significant
    )
    templates.filters["p_value"] = wording.p_value
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    shown = [(section, context) for section in sections if (context := section.context(results)) is not None]
    return templates.get_template("page.html").render(
        folder=folder, title=title, banners=banners, sections=shown, plotly_js=get_plotlyjs(), **shared
    )
