"""What users may choose in each analysis, and in a study. A line here is a key of `options=` and a flag.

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
    """One of `choices`, or else a number or a band strictly `between` two limits, of the default's type.

    A default of None is a number that may be left out.
    """

    default: str | float | Band | None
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
    def typed(self) -> str | float | None:
        """The default, as it is written after the flag."""
        return "{:g}-{:g}".format(*self.default) if isinstance(self.default, tuple) else self.default

    @property
    def metavar(self) -> str:
        return "NAME" if self.choices else "LOW-HIGH" if isinstance(self.default, tuple) else "NUMBER"

    def checked(self, value: object, name: str) -> str | float | Band | None:
        if value is None and self.default is None:
            return None
        for choice in self.choices:
            if isinstance(value, str) and value.strip().lower() == choice.lower():
                return choice
        if isinstance(self.default, tuple):
            low, high = _edges(value)
            if self.between[0] < low and high < self.between[1] and round(high - low, 9) >= NARROWEST_BAND_HZ:
                return low, high
        elif not self.choices and isinstance(value, Real) and not isinstance(value, bool):
            number, whole = float(value), isinstance(self.default, int)
            if self.between[0] < number < self.between[1] and (number.is_integer() or not whole):
                return int(number) if whole else number
        raise InputError(f"{name} must be {self.allowed}, not {value!r}.")


class Switch(NamedTuple):
    flag: str
    help: str
    default: bool = False

    def checked(self, value: object, name: str) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"{name} must be True or False, not {value!r}.")
        return value


class Names(NamedTuple):
    """Typed with commas between them, or given as a list."""

    flag: str
    help: str
    default: tuple[str, ...] = ()

    def checked(self, value: object, name: str) -> tuple[str, ...]:
        items = value.split(",") if isinstance(value, str) else [value] if isinstance(value, Real) else value
        if not (isinstance(items, list | tuple) and all(isinstance(item, str | Real) for item in items)):
            raise InputError(f"{name} must be names with commas between them, or a list, not {value!r}.")
        return tuple(dict.fromkeys(filter(None, (str(item).strip() for item in items))))


class CutOffs(NamedTuple):
    """Typed as `ahi=15,ess=16`, or given as a dictionary. The same name may have several."""

    flag: str
    help: str
    default: tuple[tuple[str, float], ...] = ()

    def checked(self, value: Any, name: str) -> tuple[tuple[str, float], ...]:
        try:
            pairs = value.items() if isinstance(value, Mapping) else value
            if isinstance(value, str):
                pairs = [item.rsplit("=", 1) for item in value.split(",") if item.strip()]
            found = tuple((variable.strip(), float(limit)) for variable, limit in pairs)
            if all(variable and math.isfinite(limit) for variable, limit in found):
                return found
        except (AttributeError, TypeError, ValueError):
            pass
        raise InputError(f"{name} must be names with numbers, such as ahi=15,ess=16, not {value!r}.")


AnyOption = Option | Switch | Names | CutOffs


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
        "listed_beats": Option(
            "auto",
            "--listed-beats",
            "Whose beats a list holds: --method paper replaces a pulse's ectopic intervals, not an ECG's.",
            choices=("auto", "pulse", "ecg"),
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


# Only a study takes these. They act on the analysed nights, so changing one costs no new analysis.
STUDY_OPTIONS: dict[str, dict[str, AnyOption]] = {
    "inclusion": {
        "require": Names("--require", "A night needs these: pvt, hypnogram, or covariates such as age,bmi."),
        "min_age": Option(None, "--min-age", "The least age."),
        "max_age": Option(None, "--max-age", "The greatest age."),
        "max_bmi": Option(None, "--max-bmi", "The BMI must be below this."),
        "min_recording_h": Option(None, "--min-recording-hours", "The shortest recording."),
        "min_ahi": Option(None, "--min-ahi", "The least AHI, of the manifest or else of scored events."),
        "max_ahi": Option(None, "--max-ahi", "The AHI must be below this."),
        "min_sleep_h": Option(None, "--min-sleep-hours", "The least total sleep time."),
        "max_central_pct": Option(
            None, "--max-central-percent", "The greatest central share of scored apnoeas.", between=(0, 100)
        ),
        "min_flow_h": Option(
            None, "--min-flow-hours", "A laser Doppler or PPG channel needs its sensor on for this long."
        ),
    },
    "statistics": {
        "mixed_model": Switch("--mixed-model", "Also compare the stages in a mixed model. It takes longer."),
        "supine": Names("--supine", "The position channel's codes or angles that mean supine."),
        "adjust_for": Names(
            "--adjust-for",
            "The covariates of the published regression. By default those of sex, age, BMI, COPD, "
            "hypertension, depression, smoking and ESS that the manifest has.",
        ),
        "cut_offs": CutOffs(
            "--cut-offs",
            "Give sensitivity and specificity for poor vigilance at these values or more. "
            "By default ahi=15,ess=16.",
        ),
    },
}


def checked_options(
    given: Options | None, known: Mapping[str, Mapping[str, AnyOption]] = OPTIONS
) -> dict[str, dict[str, Any]]:
    """Every option of every analysis: the given value, else its default."""
    given = {} if given is None else given
    if not (isinstance(given, Mapping) and all(isinstance(own, Mapping) for own in given.values())):
        raise InputError('Options are given by analysis, such as options={"breaths": {"stage": "N3"}}.')
    values: dict[str, dict[str, Any]] = {
        analysis: {name: option.default for name, option in own.items()} for analysis, own in known.items()
    }
    for analysis, own in given.items():
        if analysis not in known:
            raise InputError(f"There are no options for {analysis!r}; these have some: {', '.join(known)}.")
        for name, value in own.items():
            if name not in known[analysis]:
                names = ", ".join(known[analysis])
                raise InputError(f"The {analysis} analysis has no option {name!r}; choose from {names}.")
            values[analysis][name] = known[analysis][name].checked(value, f"The {analysis} option {name}")
    lf_end, hf_start = values["variability"]["lf_hz"][1], values["variability"]["hf_hz"][0]
    if lf_end > hf_start:
        raise InputError(
            f"The LF band ends at {lf_end:g} Hz, after the HF band begins at {hf_start:g} Hz. "
            "Move one with --lf-band or --hf-band (the options lf_hz and hf_hz)."
        )
    return values
