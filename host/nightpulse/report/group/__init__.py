"""The study report: one HTML file that works offline. It shows findings and computes nothing."""

from __future__ import annotations

from contextlib import suppress
from importlib import import_module

from nightpulse.analyses.night import Findings
from nightpulse.report.group import left_out
from nightpulse.report.page import Section, render_page

SECTIONS = [Section("group_overview", "Overview", lambda results: {"tables": list(results.tables)})]
for _name, _title in (("stages", "Sleep stages"), ("breaths", "Breaths"), ("vigilance", "Vigilance")):
    with suppress(ImportError, AttributeError):
        SECTIONS.append(Section(f"group_{_name}", _title, import_module(f"{__name__}.{_name}").context))
SECTIONS += [
    Section("group_left_out", "Who was left out", left_out.context),
    Section("group_methods", "Methods"),
]


def render(results: Findings) -> str:
    summary, counts = results.summary, results.summary["nights"]
    banners = {}
    if counts["simulated"]:
        banners["Simulated data"] = f"{counts['simulated']} of the {counts['analysed']} nights analysed."
    if counts["failed"]:
        banners["Left out"] = f"{counts['failed']} of the {counts['listed']} nights could not be analysed."
    if summary["failed"] or counts["incomplete"]:
        banners["Incomplete"] = "an analysis failed. See the notes."
    return render_page(f"Study {summary['manifest']['name']}", SECTIONS, results, banners, summary=summary)
