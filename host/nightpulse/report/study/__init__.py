"""The study report: one HTML file that works offline. It shows findings and computes nothing."""

from __future__ import annotations

from collections.abc import Container

from nightpulse.analyses.findings import Findings
from nightpulse.report.page import Section, render_page
from nightpulse.report.study import apnoea, breaths, left_out, people, quality, variability, vigilance

_NIGHTS_NAMED = 12
SECTIONS = [
    Section("overview", "Overview", lambda results: {"tables": list(results.tables)}),
    Section("people", "People", people.context, needs="cohort_table"),
    Section("quality", "Signal and rhythm", quality.context, needs="quality_people"),
    Section("apnoea", "Disordered breathing", apnoea.context, needs="apnoea_people"),
    Section("variability", "Sleep stages", variability.context, needs="stage_pairs"),
    Section("breaths", "Breath by breath", breaths.context, needs="breath_people_long"),
    Section("vigilance", "Pulsation and vigilance", vigilance.context),
    Section("left_out", "Who was left out", left_out.context),
    Section("methods", "Methods"),
]


def faulty_sections(results: Findings) -> dict[str, str]:
    """The error of each section that cannot be drawn, by its name."""
    faults = {}
    for section in SECTIONS:
        try:
            render_page("study", "", [section], results, {})
        except Exception as error:
            faults[f"group_{section.name}"] = f"{type(error).__name__}: {error}"
    return faults


def render(results: Findings, without: Container[str] = ()) -> str:
    sections = [section for section in SECTIONS if f"group_{section.name}" not in without]
    summary, counts = results.summary, results.summary["nights"]
    banners = {}
    if counts["simulated"]:
        banners["Simulated data"] = f"{counts['simulated']} of the {counts['analysed']} nights analysed."
    if estimated := summary["estimated_stages"]["nights"]:
        named = [f"{night['participant']} (row {night['night']})" for night in estimated[:_NIGHTS_NAMED]]
        more = f" and {len(estimated) - len(named)} more (see nights.csv)" * (len(estimated) > len(named))
        banners["Estimated stages"] = (
            f"in {len(estimated)} of the {counts['analysed']} nights the stages are estimated, not scored: "
            f"{', '.join(named)}{more}. {summary['estimated_stages']['caveat']}"
        )
    if counts["failed"]:
        banners["Left out"] = f"{counts['failed']} of the {counts['listed']} nights could not be analysed."
    if summary["failed"] or counts["incomplete"]:
        banners["Incomplete"] = "a part of the study failed. See the warnings."
    return render_page("study", f"Study {summary['manifest']['name']}", sections, results, banners)
