"""Cohorts of nights. A group analysis is one module and one line in `GROUP_ANALYSES`."""

from nightpulse.study.groups import GROUP_ANALYSES
from nightpulse.study.runner import run_study

__all__ = ["GROUP_ANALYSES", "run_study"]
