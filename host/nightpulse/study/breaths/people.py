"""From each night's breaths to one mean a person, breath group and measure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths.groups import GROUPS, plain_unit
from nightpulse.analyses.breaths.means import MEASURES, in_stage, thirds
from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.staging.sleep import USED
from nightpulse.hypnogram import ESTIMATED
from nightpulse.notes import Note, assumption, warning
from nightpulse.study.cohort import Cohort, Digest
from nightpulse.study.combining import APART, over_nights
from nightpulse.study.rows import LeftOut, rounded
from nightpulse.study.sites import sites_in

MIN_BREATHS = 10  # behind a mean
SHARE = "share_pct"
OTHER_PULSE = "the pulse channel is of another kind than most people's"


class People(NamedTuple):
    means: pd.DataFrame  # participant, group, breath_group, measure, value, breaths, nights, note
    parts: pd.DataFrame  # each night's sums by `split` and `part`, of the same nights
    stage: str
    pulse: str  # the kind of channel behind ppg_res, or ""
    left_out: list[LeftOut]
    notes: list[Note]


def digest(findings: Findings) -> Digest:
    """Sums and counts, of each breath group and of each third and position."""
    facts = findings.summary["analyses"]["breaths"]
    breaths = findings.tables["breaths"]
    span_s = 0.0, findings.summary["recording"]["duration_s"]
    chosen = in_stage(breaths.assign(third=thirds(breaths, span_s).astype(str)), facts["stage"])
    if facts.get("withheld"):
        chosen = chosen.assign(rate_bpm=float("nan"))
    rows = []
    for group in ("all", *GROUPS):
        own = chosen if group == "all" else chosen[chosen["group"] == group]
        rows += [(group, name, float(own[name].sum()), int(own[name].count())) for name in MEASURES]
        if group != "all":
            rows.append((group, SHARE, 100.0 * len(own), int((chosen["group"] != "").sum())))
    channels = {channel["label"]: channel for channel in findings.summary["recording"]["channels"]}
    pulse, beats = channels.get(facts["pulse"]), channels.get(facts["beats"])
    sources = {
        "stage": facts["stage"],
        "estimated": findings.summary.get(USED) == ESTIMATED,
        "why_no_groups": facts["why_no_groups"] or "",
        "beats": (beats["role"] or "") if beats else "listed beats" if facts["beats"] else "",
        "pulse": _pulse_kind(pulse["label"], pulse["role"], pulse["unit"]) if pulse else "",
    }
    sums = pd.DataFrame(rows, columns=["breath_group", "measure", "total", "breaths"])
    long = chosen.melt(["third", "position"], list(MEASURES), var_name="measure", value_name="total")
    long = long.melt(["measure", "total"], var_name="split", value_name="part").query("part != ''")
    parts = (
        long.groupby(["split", "part", "measure"])["total"].agg(total="sum", breaths="count").reset_index()
    )
    return Digest({"breath_sums": sums, "breath_part_sums": parts, "breath_sources": pd.DataFrame([sources])})


def _pulse_kind(label: str, role: str, unit: str) -> str:
    return " ".join([*sites_in(label), role, "in", plain_unit(unit) or "no stated unit"])


def pool(cohort: Cohort) -> People:
    if "breath_sources" not in cohort.tables or cohort.tables["breath_sources"].empty:
        raise NotApplicable("No night has breaths; they need oesophageal pressure, airflow or a pulse wave.")
    notes: list[Note] = []
    sources, everyone = cohort.tables["breath_sources"].fillna(""), cohort.nights["participant"]
    without = everyone[~everyone.isin(sources["participant"])].unique()
    left_out = [LeftOut(person, "all breath tests", "no breaths were found") for person in without]
    stage, sources = _of_one_stage(sources, cohort, left_out, notes)
    for night in sources[sources["why_no_groups"] != ""].to_dict("records"):
        scope = f"breath groups, night {night['night']}"
        left_out.append(LeftOut(night["participant"], scope, night["why_no_groups"]))
    if len(kinds := sorted(set(sources["beats"]) - {""})) > 1:
        text = (
            f"The breaths' beat intervals come from different signals ({', '.join(kinds)}). A pulse wave "
            "tends to give a larger RR-HF than an ECG, which matters if the groups of people differ in this."
        )
        notes.append(warning("mixed_beat_sources", text))

    sums, parts = (
        table[table["night"].isin(sources["night"])]
        for table in (cohort.tables["breath_sums"], cohort.tables["breath_part_sums"])
    )
    pulse, pulse_nights = _pulse_nights(sources, sums, left_out)
    sums, parts = (_with_pulse_of(pulse_nights, table) for table in (sums, parts))
    means = _of_people(sums)
    if means["value"].isna().all():
        raise NotApplicable(f"Nobody has {MIN_BREATHS} breaths in {stage}; choose another --breath-stage.")
    other_pulse = sources.loc[~sources["pulse"].isin(["", pulse]), "participant"]
    kept_apart = (means["measure"] == "ppg_res") & means["participant"].isin(other_pulse)
    means.loc[kept_apart & (means["breaths"] == 0), "note"] = OTHER_PULSE
    groups = cohort.nights.groupby("participant", sort=False)["group"].first()
    means["group"] = means["participant"].map(groups)
    if (groups != "").any():
        blank = groups.index[groups == ""]
        left_out += [LeftOut(person, "groups of people", "group is blank") for person in blank]
    columns = ["participant", "group", "breath_group", "measure", "value", "breaths", "nights", "note"]
    return People(means[columns], parts, stage, pulse, left_out, notes)


def _with_pulse_of(nights: list[int], sums: pd.DataFrame) -> pd.DataFrame:
    unusable = (sums["measure"] == "ppg_res") & ~sums["night"].isin(nights)
    return sums.assign(breaths=sums["breaths"].mask(unusable, 0), total=sums["total"].mask(unusable, 0.0))


def night_means(sums: pd.DataFrame, least: int) -> pd.DataFrame:
    return sums.assign(value=sums["total"] / sums["breaths"])[sums["breaths"] >= least]


def _of_people(sums: pd.DataFrame) -> pd.DataFrame:
    """The four groups are compared within nights. The mean of all breaths, and the shares, are pooled."""
    key = ["participant", "breath_group", "measure"]
    nights = sums.assign(nights=sums["breaths"] > 0)
    means = nights.groupby(key, sort=False)[["total", "breaths", "nights"]].sum()
    means["value"] = rounded(means["total"] / means["breaths"])
    grouped = night_means(sums[(sums["breath_group"] != "all") & (sums["measure"] != SHARE)], 1)
    within = over_nights(grouped, ["measure"], "breath_group", ["value"], "breaths", MIN_BREATHS)
    means.loc[within.set_index(key).index, "value"] = within["value"].to_numpy()
    few = means["breaths"] < MIN_BREATHS
    notes = [f"fewer than {MIN_BREATHS} breaths have a value", f"the group {APART}"]
    means["note"] = np.select([few, means["value"].isna()], notes, "")
    return means.assign(value=means["value"].mask(few)).reset_index()


def _of_one_stage(
    sources: pd.DataFrame, cohort: Cohort, left_out: list[LeftOut], notes: list[Note]
) -> tuple[str, pd.DataFrame]:
    """A night without a hypnogram has means of all its breaths, which must not join those of one stage."""
    staged = sources["stage"] != "all"
    if not staged.any():
        wanted = cohort.options.get("breaths", {}).get("stage", "all")
        if wanted != "all":
            text = f"No night has a hypnogram, so the breath tests use all breaths, not only {wanted}."
            notes.append(assumption("breaths_of_all_stages", text))
        return "all", sources
    stage = str(sources.loc[staged, "stage"].iloc[0])
    for night in sources[~staged].to_dict("records"):
        reason = f"there is no hypnogram to find {stage} in"
        if night.get("estimated"):
            reason = f"no breath lies in estimated {stage}"
        left_out.append(LeftOut(night["participant"], f"all breath tests, night {night['night']}", reason))
    return stage, sources[staged]


def _pulse_nights(
    sources: pd.DataFrame, sums: pd.DataFrame, left_out: list[LeftOut]
) -> tuple[str, list[int]]:
    """The commonest kind of pulse channel, and each person's fullest night of that kind.

    PPG-res scales with the sensor's gain and place, so the night of the highest gain would outweigh the rest.
    """
    counts = sums.query("measure == 'ppg_res' and breath_group == 'all'").set_index("night")["breaths"]
    nights = sources.assign(breaths=sources["night"].map(counts)).query("pulse != '' and breaths > 0")
    if nights.empty:
        return "", []
    kind = str(nights.groupby("pulse")["participant"].nunique().idxmax())
    for night in nights[nights["pulse"] != kind].to_dict("records"):
        reason = f"the pulse wave is {night['pulse']}, and most people's is {kind}"
        left_out.append(LeftOut(night["participant"], f"ppg_res, night {night['night']}", reason))
    nights = nights.assign(grouped=nights["why_no_groups"] == "")
    ranked = nights.sort_values(["grouped", "breaths"], ascending=False)
    return kind, ranked[ranked["pulse"] == kind].drop_duplicates("participant")["night"].tolist()
