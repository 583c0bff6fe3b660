import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from sklearn.metrics import roc_auc_score

import nightpulse
from nightpulse.analyses.findings import NotApplicable
from nightpulse.recording import Channel, Recording
from nightpulse.study.cohort import Cohort
from nightpulse.study.people.sex import read_sex, sex_column
from nightpulse.study.vigilance import ANALYSIS
from support.cohorts.vigilance import cohort, ends, image, night, of_digests, page, people, rows, run, said

APF = "median_apf_bpm"


def lapses_only(n, **settings):
    return people(n, **settings).drop(columns="sample_entropy")


@pytest.fixture(scope="module")
def planted():
    table = people(400, effect=0.8)
    return table, run(table)


def test_planted_effects_are_found_and_match_statsmodels(planted):
    table, found = planted
    odds = rows(found, "odds_ratios", outcome="lapses").set_index("variable")
    assert set(odds.index) == {"(intercept)", APF, "age", "sex"}
    assert odds.loc["sex", ["level", "reference"]].tolist() == ["female", "male"]
    best, worst = ends(table)
    both = pd.concat([best.assign(y=0), worst.assign(y=1)]).assign(female=lambda t: 1 * (t["Sex"] == "F"))
    model = smf.logit(f"y ~ {APF} + age + female", both).fit(disp=False)
    ours = odds.loc[["(intercept)", APF, "age", "sex"], ["odds_ratio", "odds_ratio_low", "odds_ratio_high"]]
    assert ours.to_numpy() == pytest.approx(
        np.exp(np.column_stack([model.params, model.conf_int()])), rel=1e-5
    )
    area = rows(found, "auc", outcome="lapses", model="stepwise model").iloc[0]
    assert area["auc_in_sample"] == pytest.approx(roc_auc_score(both["y"], model.predict()))
    assert 0.85 < area["auc_cross_validated"] < area["auc_in_sample"]
    assert "logistic regression" in found.summary["methods"]


def test_tests_within_a_sex_match_scipy(planted):
    table, found = planted
    best, worst = ends(table[table["Sex"] == "F"])
    key = {"outcome": "lapses", "stratum": "female"}
    assert rows(found, "ks", **key)["p"].item() == pytest.approx(stats.ks_2samp(best[APF], worst[APF]).pvalue)
    tests = rows(found, "tests", **key).dropna(subset="p").set_index("variable")["p"]
    assert tests["age"] == pytest.approx(stats.mannwhitneyu(best["age"], worst["age"]).pvalue)
    for name in ("smoker", "copd"):
        counts = pd.concat([best[name].value_counts(), worst[name].value_counts()], axis=1).fillna(0)
        assert tests[name] == pytest.approx(stats.chi2_contingency(counts, correction=False).pvalue)
    wide = found.tables["vigilance_people"].query("sex == 'female' and lapses_quartile_in_sex == 4")
    assert wide["participant"].tolist() == worst["participant"].tolist()


def test_null_cohorts_stay_at_chance():
    found = [ANALYSIS.run(cohort(people(80, seed).drop(columns=["Sex", "copd"]))) for seed in range(6)]
    areas = pd.concat(rows(one, "auc", model="stepwise model") for one in found)
    assert areas["auc_cross_validated"].mean() == pytest.approx(0.5, abs=0.05)
    p = pd.concat(one.tables[f"vigilance_{name}"]["p"] for one in found for name in ("ks", "tests")).dropna()
    assert (p < 0.05).sum() <= stats.binom.ppf(0.99, len(p), 0.05)


def test_selection_among_much_noise_is_exposed_by_the_folds():
    noise = pd.DataFrame(np.random.default_rng(3).normal(size=(100, 20))).add_prefix("noise")
    area = rows(run(lapses_only(100).join(noise)), "auc", model="stepwise model").iloc[0]
    assert area["auc_in_sample"] > area["auc_cross_validated"] + 0.15


def test_repeated_nights_and_their_order_change_nothing():
    table = lapses_only(60, effect=1)
    once, repeated = run(table), run(pd.concat([table, table[:20]]).sample(frac=1, random_state=0))
    for name in ("ks", "tests", "odds_ratios", "auc"):
        pd.testing.assert_frame_equal(once.tables[f"vigilance_{name}"], repeated.tables[f"vigilance_{name}"])


def test_unusable_covariates_get_their_reasons():
    table = lapses_only(120, effect=1)
    worst = table.index.isin(ends(table)[1].index)
    table = table.assign(
        complete=table["lapses"] * 2,
        quasi=np.where(worst & (table.index % 2 == 0), "yes", "no"),
        months=table["age"] * 12,
        total=table["age"] + table["bmi"],
        site="A",
        code=table["participant"],
        row=table.index + 1.0,
        PatientID=table.index * 7.0,
        ess=table["bmi"].where(table.index < 40),
        blank=np.nan,
    )
    table.loc[np.argmax(worst), "copd"] = np.nan
    found = run(table)
    notes = found.tables["vigilance_candidates"].set_index("variable")["note"]
    expected = {"complete": "separates", "quasi": "separates", "months": "collinear", "site": "same"}
    expected |= dict.fromkeys(("code", "row", "PatientID"), "identifier") | {
        "ess": "missing",
        "blank": "Nobody",
    }
    for name, word in expected.items():
        assert word in notes[name]
        assert said(found, repr(name))
    assert said(found, "cannot all enter together: age, bmi, total")
    weights = {note.kind: note.weight for note in found.notes}  # kept through the outcome's prefix
    assert (weights["separation"], weights["not_in_model"]) == ("warning", "assumption")
    assert not set(expected) & set(found.tables["vigilance_odds_ratios"]["variable"])
    lost = rows(found, "left_out", scope="regression on lapses")
    assert lost.to_numpy().tolist() == [
        [f"P{np.argmax(worst):03}", "regression on lapses", "No value for copd."]
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t[:1], "a comparison needs"),
        (lambda t: t[:20], "no regression"),
        (lambda t: t.assign(lapses=0.0), "Q4 has 0"),
        (lambda t: t.assign(lapses=t["lapses"].where(t.index < 15, 0)), "equal scores"),
        (lambda t: t.assign(lapses=None), "No night has a scored"),
        (lambda t: t.drop(columns="Sex"), "Sex is not known"),
        (lambda t: t.assign(Sex=np.nan), "Sex is not known"),
        (lambda t: t.assign(Sex="M"), "same for everyone"),
        (lambda t: t.assign(trials=40 + 2 * t.index), "tests of one length"),
        (lambda t: t.assign(**{APF: np.nan}), "No night has a clear pulse"),
        (lambda t: t[["participant", "lapses"]].assign(**{APF: 60.0}), "only its intercept"),
    ],
)
def test_degenerate_cohorts_get_a_note(change, words):
    found = run(change(lapses_only(50).drop(columns=["bmi", "copd", "smoker"])))
    assert said(found, words)
    assert all(note.kind != "other" for note in found.notes)


def test_users_text_stays_text_and_names_do_not_collide():
    table = lapses_only(24).assign(group=["<b>x</b>", "y"] * 12, note=[1.0, 5, 9] * 8, nights=2.5)
    found = run(table.rename(columns={"age": "<i>Ålder</i>", "bmi": "体重"}), images=True)
    assert not re.search("<[bi]>|u003c[bi]", page(found))
    wide = found.tables["vigilance_people"]
    assert (wide["nights"] == 1).all()
    assert wide["note_2"].tolist() == table["note"].tolist()
    assert wide["covariate"].tolist() == table["bmi"].tolist()


def test_without_tests_each_group_gets_numpys_median_spectrum():
    table = people(9).drop(columns=["lapses", "sample_entropy"]).assign(group=["a", "b", "b"] * 3)
    found = run(table, images=True)
    assert said(found, "pvt column")
    assert found.tables["vigilance_people"][APF].tolist() == table[APF].tolist()
    images = [image(table[APF][row], row + 2) for row in table.index[table["group"] == "b"]]
    expected = np.nanmedian(np.nanmedian(images, axis=0), axis=0)
    assert rows(found, "spectra", group="b")["relative_power_per_hz"].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        ("Gender", [" m", "Woman", "FEMALE", "other"], ["male", "female", "female", ""]),
        ("Sex (M/F)", ["M", np.nan], ["male", ""]),
        ("sexo", ["H", "M"], ["male", "female"]),
        ("is_female", [1.0, 0.0], ["female", "male"]),
        ("sex (1=male)", [1.0, 2.0], ["sex 1", "sex 2"]),
    ],
)
def test_spellings_of_sex(column, values, expected):
    assert sex_column(["sex_hormone", column]) == column
    assert read_sex(column, pd.Series(values))[0].fillna("").tolist() == expected


def test_withheld_figures_enter_no_statistic():
    wave = np.sin(2 * np.pi * 1.25 * np.arange(600 * 32) / 32) + np.random.default_rng(0).normal(
        0, 0.05, 19200
    )
    channels = {
        "Pleth": Channel(wave, 32.0, role="ppg"),
        "SpO2": Channel(np.full(600, 96.0), 1.0, "%", "spo2"),
    }
    found = nightpulse.analyze(Recording(channels), nightpulse.Hypnogram(["N2"] * 20), "pulsation,oximetry")
    whole, analyses = ANALYSIS.digest(found), found.summary["analyses"]
    for own in (
        analyses["pulsation"]["channels"]["Pleth"],
        analyses["oximetry"]["SpO2"],
        found.summary["sleep"],
    ):
        own["withheld"] = "too little"
    nights = of_digests([whole, whole, ANALYSIS.digest(found)]).tables["vigilance_nights"]
    assert nights[[APF, "t90_min", "sleep_h"]].isna().sum(axis=1).tolist() == [0, 0, 3]
    assert nights["note"].iloc[2] == "The pulsation frequency is withheld: too little."


def test_short_gapped_nights_of_any_gain_share_one_spectrogram():
    digests = [night({"Pleth": 75}), night({"PPG": 75}, gain=1e4), night({"Flux": 50}, role="ldf")]
    first, second = (digest.arrays["vigilance_0"] for digest in digests[:2])
    assert (first.dtype, first.shape) == (np.float32, (512, 113))
    np.testing.assert_allclose(first, second, rtol=1e-4)
    found = of_digests(digests)
    wide, curve = found.tables["vigilance_people"], found.tables["vigilance_peak_curves"]
    assert wide[APF].tolist() == pytest.approx([75, 75, 50], abs=0.3)
    assert wide["t90_min"].tolist() == pytest.approx([2, 2, 2])
    assert wide.loc[0, ["sleep_h", "n2_pct", "rem_pct"]].tolist() == pytest.approx([8 / 60, 75, 25])
    assert curve["people"].tolist() == [0] * 128 + [2] * 384
    assert curve["peak_bpm"].dropna().tolist() == [75] * 384
    assert found.tables["vigilance_left_out"]["participant"].tolist() == ["C"]


def test_two_sites_of_one_role_are_never_mixed():
    labels = [{"finger": 60, "ear": 90}, {"Finger": 60}, {"toe": 90}]
    found = of_digests([night(own, role="ldf") for own in labels])
    assert found.tables["vigilance_nights"]["in_spectrogram"].tolist() == [True, True, False]
    assert set(found.tables["vigilance_peak_curves"]["peak_bpm"].dropna()) == {60}


@pytest.mark.parametrize(
    ("labels", "kept"),
    [
        ([{"LDF finger": 60}, {"Finger BF": 60}, {"LDF ear": 90}], [True, True, False]),
        ([{"LDF finger": 60}, {"Flux": 60}, {"Perfusion": 60}], [True, True, True]),
        ([{"LDF finger": 60, "LDF ear": 90}, {"Finger BF": 60}, {"Flux": 90}], [True, True, False]),
    ],
)
def test_a_named_site_counts_whatever_else_the_label_says(labels, kept):
    found = of_digests([night(own, role="ldf") for own in labels])
    assert found.tables["vigilance_nights"]["in_spectrogram"].tolist() == kept


def test_a_cohort_without_pulse_waves_is_not_applicable():
    with pytest.raises(NotApplicable, match="pulse wave"):
        ANALYSIS.run(Cohort(cohort(people(3)).nights))


def test_a_term_that_all_but_separates_gets_a_message_and_no_odds_ratio():
    table = lapses_only(120)
    best, worst = ends(table)
    table["marker"] = np.random.default_rng(0).uniform(0, 1, len(table))
    table.loc[worst.index, "marker"] += 1
    table.loc[[best.index[0], worst.index[0]], "marker"] = [1.02, 0.98]
    found = run(table)
    odds = rows(found, "odds_ratios", variable="marker")
    assert odds[["odds_ratio", "odds_ratio_low", "odds_ratio_high"]].isna().all(axis=None)
    assert odds["beta"].item() > 0
    assert said(found, "no odds ratio for marker")


def test_a_small_cohort_gets_a_term_for_every_five_people_of_a_quartile():
    table = lapses_only(48)
    parts = np.random.default_rng(1).normal(size=(48, 6))
    table = table.assign(lapses=np.argsort(np.argsort(parts.sum(axis=1))))
    table[list("abcdef")] = parts
    found = run(table)
    assert len(rows(found, "odds_ratios", outcome="lapses")) == 1 + 2
    assert said(found, "stopped at 2 terms")
