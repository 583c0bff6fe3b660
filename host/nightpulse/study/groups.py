"""The table of group analyses, and running them on a cohort."""

from __future__ import annotations

from collections.abc import Container

from nightpulse.analyses.night import Findings, NotApplicable
from nightpulse.errors import InputError
from nightpulse.study import breaths, stages, vigilance
from nightpulse.study.cohort import Cohort, GroupAnalysis

GROUP_ANALYSES = {"stages": stages.ANALYSIS, "breaths": breaths.ANALYSIS, "vigilance": vigilance.ANALYSIS}


def building_on(analyses: Container[str]) -> dict[str, GroupAnalysis]:
    return {name: group for name, group in GROUP_ANALYSES.items() if group.needs in analyses}


def run_groups(cohort: Cohort, analyses: Container[str]) -> Findings:
    """The summary has `analyses`, `left_out` and `failed`, each by name, as that of one night has."""
    results = Findings()
    summaries, left_out, failed = {}, {}, {}
    for name, group in building_on(analyses).items():
        try:
            findings = group.run(cohort)
        except (NotApplicable, InputError) as reason:
            left_out[name] = str(reason)
        except Exception as error:  # A fault in one must not cost the study its other results.
            failed[name] = f"{type(error).__name__}: {error}"
        else:
            results.tables |= findings.tables
            results.plot_data |= findings.plot_data
            results.notes += findings.notes
            summaries[name] = findings.summary
    results.notes += [f"The group analysis of {name} was left out. {why}" for name, why in left_out.items()]
    results.notes += [
        f"The group analysis of {name} failed through a fault in nightpulse ({why})."
        for name, why in failed.items()
    ]
    results.summary = {"analyses": summaries, "left_out": left_out, "failed": failed}
    return results
