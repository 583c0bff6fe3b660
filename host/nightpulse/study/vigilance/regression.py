"""Which variables tell the worst quartile from the best, and how well."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from nightpulse.notes import Note, assumption, fact, warning
from nightpulse.recording import Floats, Mask
from nightpulse.stats import logistic, roc
from nightpulse.study.rows import Row
from nightpulse.study.vigilance.candidates import Candidates, candidates
from nightpulse.study.vigilance.nights import T90_MIN, T90_SHARE
from nightpulse.study.vigilance.people import APF, People
from nightpulse.study.vigilance.scores import OUTCOMES

MIN_PER_QUARTILE = 10
STEPWISE = "stepwise model"
_PEOPLE_PER_COEFFICIENT = 10
_PEOPLE_PER_TERM = 5  # With fewer, some mixture of noise separates the quartiles.
_MAX_INFLATION = 10
# Of the log-odds per SD of a variable. Beyond it the interval spans a factor of over 350.
_MAX_ERROR_PER_SD = 1.5
_NEAR_SEPARATION = "The model nearly separates Q4 from Q1, or its terms nearly copy each other"
_MAX_LOG_ODDS = 700  # exp() of more overflows
_REFUSALS = {
    "separation": "It separates Q4 from Q1, completely or for some of its values{beside}, so it has no "
    "finite odds ratio. The model is built without it, although it may be the strongest predictor.",
    "collinear": "It is collinear with the terms already in the model.",
}


def regress(people: People, outcome: str, in_q4: pd.Series) -> tuple[dict[str, list[Row]], list[Note]]:
    """Rows by table, and notes. `in_q4` is false in Q1. No person's score leaves this function."""
    stands_in = f"Its share of the valid time, {T90_SHARE}, stands for it."
    minutes = {T90_MIN: stands_in} if {T90_MIN, T90_SHARE} <= set(people.measured) else {}
    table = people.table.loc[in_q4.index, [name for name in people.variables if name not in minutes]]
    found = candidates(table)
    worst = in_q4.loc[found.people].to_numpy(bool)
    sizes = {"q1_n": int((~worst).sum()), "q4_n": int(worst.sum())}
    rows: dict[str, list[Row]] = defaultdict(list)
    if min(sizes.values()) < MIN_PER_QUARTILE:
        text = (
            f"There is no regression: it needs {MIN_PER_QUARTILE} people with complete values in each of "
            f"Q1 and Q4, and they have {sizes['q1_n']} and {sizes['q4_n']}."
        )
        return rows, [fact("too_few_for_regression", text)]
    notes = list(found.notes)
    incomplete = table.drop(index=found.people)[[name for name in table if name not in found.set_aside]]
    for person, missing in incomplete.isna().iterrows():
        reason = f"No value for {', '.join(missing.index[missing]) or 'a candidate'}."
        people.leave_out([str(person)], f"regression on {OUTCOMES[outcome]}", reason)
    if len(incomplete):
        text = f"The regression leaves out {len(incomplete)} of {len(table)} people for missing values."
        notes.append(fact("incomplete_cases", text))

    most_terms = min(sizes.values()) // _PEOPLE_PER_TERM
    chosen, steps = logistic.stepwise(found.terms, worst, most_terms)
    if len(chosen) == most_terms:
        text = (
            f"The selection stopped at {most_terms} terms, one for every {_PEOPLE_PER_TERM} people "
            "in the smaller quartile."
        )
        notes.append(fact("selection_stopped", text))
    set_aside = found.set_aside | _refused(steps)
    separating = {step.term for step in steps if step.action == "separation"}
    for name, reason in set_aside.items():
        text = f"{name!r} is not in the regression. {reason}"
        notes.append(warning("separation", text) if name in separating else assumption("not_in_model", text))
    rows["steps"] = [{"step": number} | step._asdict() for number, step in enumerate(steps)]
    model = logistic.fit({name: found.terms[name] for name in chosen}, worst)
    rows["odds_ratios"], vague = coefficients(found, model)
    if vague:
        text = f"{_NEAR_SEPARATION}, so there is no odds ratio for {', '.join(dict.fromkeys(vague))}."
        notes.append(warning("near_separation", text))
    notes += _cautions(found, chosen, min(sizes.values()))

    picks: list[list[str]] = []

    def selected_afresh(train: Mask) -> Floats:
        training = {name: columns[train] for name, columns in found.terms.items()}
        picks.append(logistic.stepwise(training, worst[train], most_terms)[0])
        return logistic.log_odds(found.terms, picks[-1], worst, train)

    def evaluate(model: str, names: list[str], learn: Callable[[Mask], Floats] | None, note: str) -> None:
        fixed = partial(logistic.log_odds, found.terms, names, worst)
        area, points = curves(model, fixed, learn or fixed, worst)
        rows["auc"].append(area | {"note": note})
        rows["roc"] += points

    if found.terms:
        evaluate(STEPWISE, chosen, selected_afresh, "")
    for name in found.terms:
        if name == APF or name in chosen:
            note = "" if name == APF else "Picked on all the data, so both figures are optimistic."
            evaluate(f"{name} alone", [name], None, note)
    counts = Counter(name for names in picks for name in names)
    for name, reason in (dict.fromkeys(found.terms, "") | minutes | people.set_aside | set_aside).items():
        share = 100 * counts[name] / len(picks) if name in found.terms else np.nan
        row = {"variable": name, "selected": name in chosen, "selected_in_folds_pct": share, "note": reason}
        rows["candidates"].append(row)
    return rows, notes


def curves(
    model: str, fixed: Callable[[Mask], Floats], learn: Callable[[Mask], Floats], worst: Mask
) -> tuple[Row, list[Row]]:
    """The areas, and the points of the ROC curves: of `fixed` in the sample, and of `learn` in the folds."""
    inside, outside = roc.roc(fixed(np.ones_like(worst)), worst), roc.cross_validated(learn, worst)
    area = {"model": model, "q1_n": int((~worst).sum()), "q4_n": int(worst.sum())}
    points = [
        {"model": model, "kind": kind, "false_positive_rate": x, "sensitivity": y}
        for kind, (false, true, _) in (("in-sample", inside), ("cross-validated", outside))
        for x, y in zip(false, true, strict=True)
    ]
    return area | {"auc_in_sample": inside.auc, "auc_cross_validated": outside.auc}, points


def _refused(steps: list[logistic.Step]) -> dict[str, str]:
    reasons, beside = {}, ""
    for step in steps:
        if step.action in _REFUSALS:
            reasons[step.term] = _REFUSALS[step.action].format(beside=beside)
        elif step.action == "add":
            beside = ", alone or beside the terms before it"
    return reasons


def coefficients(found: Candidates, model: logistic.Fit) -> tuple[list[Row], list[str]]:
    """A row for each, and the variables whose odds ratio the data do not tell."""
    rows: list[Row] = [{"variable": "(intercept)", "level": "", "reference": ""}]
    for name in model.terms:
        reference, *levels = found.levels.get(name, ["", ""])
        rows += [{"variable": name, "level": level, "reference": reference} for level in levels]
    logs = np.column_stack([model.coefficients, *model.interval()])
    spreads = [0.0, *(spread for name in model.terms for spread in found.terms[name].std(axis=0))]
    vague = []
    for row, own, error, p, spread in zip(rows, logs, model.errors, model.p, spreads, strict=True):
        note = ""
        if error * spread > _MAX_ERROR_PER_SD:
            note = f"{_NEAR_SEPARATION}, so these data do not tell this odds ratio."
            vague.append(row["variable"])
        elif np.abs(own).max() >= _MAX_LOG_ODDS:
            note = "The odds ratio overflows; give the variable in other units."
        odds = [np.nan] * 3 if note else np.exp(own)
        row |= {"beta": own[0], "standard_error": error}
        row |= dict(zip(("odds_ratio", "odds_ratio_low", "odds_ratio_high"), odds, strict=True))
        row |= {"p": p, "note": note}
    return rows, vague


def _cautions(found: Candidates, chosen: list[str], fewest: int) -> Iterator[Note]:
    if not chosen:
        yield fact("empty_model", "No usable candidate lowers the BIC, so the model has only its intercept.")
        return
    columns = np.hstack([found.terms[name] for name in chosen])
    if fewest < _PEOPLE_PER_COEFFICIENT * columns.shape[1]:
        yield warning(
            "unstable_odds_ratios",
            f"The smaller quartile has {fewest} people for {columns.shape[1]} coefficients, "
            "so the odds ratios are unstable.",
        )
    inflation = np.diag(np.linalg.inv(np.atleast_2d(np.corrcoef(columns.T))))
    owner = np.repeat(chosen, [found.terms[name].shape[1] for name in chosen])
    if close := sorted(set(owner[inflation > _MAX_INFLATION])):
        text = f"Nearly collinear, so their odds ratios cannot be read one by one: {', '.join(close)}."
        yield warning("nearly_collinear", text)
