"""What users may choose in each analysis. A line here is a key of `analyze(options=...)` and a flag.

This module imports nothing heavy, because `--help` lists it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from nightpulse.errors import InputError

Options = Mapping[str, Mapping[str, Any]]  # {analysis: {option: value}}
Band = tuple[float, float]
NARROWEST_BAND_HZ = 0.01

# The keys of `analyses.ANALYSES`, which is too heavy for `--help` to import. A test keeps them equal.
ANALYSIS_NAMES = (
    "beats",
    "quality",
    "staging",
    "apnoea",
    "variability",
    "agreement",
    "breaths",
    "drowsiness",
    "seat",
    "oximetry",
    "pulsation",
)


class Option(NamedTuple):
    """One of `choices`, or else a number or a band strictly `between` two limits, of the default's type."""

    default: str | float | Band
    flag: str
    help: str
    choices: tuple[str, ...] = ()
    between: tuple[float, float] = (0, math.inf)

    @property
    def allowed(self) -> str:
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        low, high = self.between
        if isinstance(self.default, tuple):
            return (
                f"a band such as {self.typed}: two rising frequencies above {low:g} and below {high:g} Hz, "
                f"at least {NARROWEST_BAND_HZ:g} Hz apart"
            )
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return f"{kind} above {low:g}" + (f" and below {high:g}" if high < math.inf else "")

    @property
    def typed(self) -> str | float:
        """The default, as it is written after the flag."""
        return "{:g}-{:g}".format(*self.default) if isinstance(self.default, tuple) else self.default

    def checked(self, value: object, name: str) -> str | float | Band:
        for choice in self.choices:
            if isinstance(value, str) and value.strip().lower() == choice.lower():
                return choice
        if isinstance(self.default, tuple):
            low, high = _edges(value)
            if self.between[0] < low and high < self.between[1] and round(high - low, 9) >= NARROWEST_BAND_HZ:
                return low, high
        elif not self.choices and isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
            if self.between[0] < number < self.between[1] and type(self.default)(number) == number:
                return int(number) if isinstance(self.default, int) else number
        raise InputError(f"{name} must be {self.allowed}, not {value!r}.")


def _edges(band: Any) -> Band:
    try:
        low, high = map(float, re.split(r"\s*[-,: ]\s*", band.strip()) if isinstance(band, str) else band)
    except (TypeError, ValueError):
        return math.nan, math.nan
    return low, high


OPTIONS: dict[str, dict[str, Option]] = {
    "variability": {
        "lf_hz": Option((0.04, 0.15), "--lf-band", "The LF band, in Hz.", between=(0.005, 1.5)),
        "hf_hz": Option(
            (0.15, 0.4),
            "--hf-band",
            "The HF band, in Hz. It should hold the breathing: 0.24-1.04 suits small children.",
            between=(0.005, 1.5),
        ),
        "disturbed_epochs": Option(
            "keep",
            "--disturbed-epochs",
            "Whether epochs with scored or estimated apnoeas enter the stage means.",
            choices=("keep", "exclude"),
        ),
    },
    "breaths": {
        "effort_cmh2o": Option(5.0, "--effort-threshold", "Effort above this many cmH2O is increased."),
        "flow_pct": Option(
            40.0, "--flow-threshold", "Flow below this percentage is limited.", between=(0, 100)
        ),
        "flow_rule": Option(
            "maximum",
            "--flow-rule",
            "Read that as a share of the maximum flow, or as a percentile of the breaths.",
            choices=("maximum", "percentile"),
        ),
        "flow_inspiration": Option(
            "auto",
            "--flow-inspiration",
            "Which way the airflow goes in inspiration; auto decides from the signals.",
            choices=("auto", "positive", "negative"),
        ),
        "stage": Option(
            "N2",
            "--breath-stage",
            "The stage whose breaths are averaged.",
            choices=("W", "N1", "N2", "N3", "R", "NREM", "sleep", "all"),
        ),
    },
    "drowsiness": {
        "amplitude_ratio": Option(
            2.0, "--predictor-ratio", "The power gradient must swing this many times as widely as awake."
        ),
        "phase_tolerance_deg": Option(
            45.0,
            "--predictor-phase",
            "Degrees by which the gradients may miss opposite phase.",
            between=(0, 120),
        ),
        "power_share": Option(
            0.6, "--predictor-power-share", "Share of the power's variance in the swing.", between=(0, 1)
        ),
        "lyapunov_share": Option(
            0.25,
            "--predictor-lyapunov-share",
            "Share of the exponent's variance in the swing.",
            between=(0, 1),
        ),
        "movement_ratio": Option(
            2.0,
            "--predictor-movement",
            "A wave this many times larger or smaller than in the last minute is movement.",
            between=(1, math.inf),
        ),
        "baseline_s": Option(300.0, "--predictor-baseline", "The shortest waking baseline, in seconds."),
        "after_onset_min": Option(5.0, "--predictor-after-onset", "Minutes analysed after sleep onset."),
        "span_min": Option(120.0, "--predictor-span", "Minutes analysed where no sleep onset is known."),
    },
    "oximetry": {
        "intercept": Option(110.0, "--spo2-intercept", "A in the uncalibrated SpO2 = A + B R + C R^2."),
        "slope": Option(-25.0, "--spo2-slope", "B in that curve.", between=(-1000, 1000)),
        "quadratic": Option(0.0, "--spo2-quadratic", "C in that curve.", between=(-1000, 1000)),
    },
}


def checked_options(given: Options | None) -> dict[str, dict[str, Any]]:
    """Every option of every analysis: the given value, else its default."""
    given = {} if given is None else given
    if not (isinstance(given, Mapping) and all(isinstance(own, Mapping) for own in given.values())):
        raise InputError('Options are given by analysis, such as options={"breaths": {"stage": "N3"}}.')
    values: dict[str, dict[str, Any]] = {
        analysis: {name: option.default for name, option in own.items()} for analysis, own in OPTIONS.items()
    }
    for analysis, own in given.items():
        if analysis not in OPTIONS:
            raise InputError(f"There are no options for {analysis!r}; these have some: {', '.join(OPTIONS)}.")
        for name, value in own.items():
            if name not in OPTIONS[analysis]:
                known = ", ".join(OPTIONS[analysis])
                raise InputError(f"The {analysis} analysis has no option {name!r}; choose from {known}.")
            values[analysis][name] = OPTIONS[analysis][name].checked(value, f"The {analysis} option {name}")
    lf_end, hf_start = values["variability"]["lf_hz"][1], values["variability"]["hf_hz"][0]
    if lf_end > hf_start:
        raise InputError(
            f"The LF band ends at {lf_end:g} Hz, after the HF band begins at {hf_start:g} Hz. "
            "Move one with --lf-band or --hf-band (the options lf_hz and hf_hz)."
        )
    return values
