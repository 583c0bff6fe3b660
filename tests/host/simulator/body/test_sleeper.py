import numpy as np
import pytest
from scipy import signal

from nightpulse.errors import InputError
from nightpulse.hypnogram import STAGES
from nightpulse.simulator.body.sleeper import TRANSIT_S, Sleeper
from nightpulse.simulator.signals import RANGES

FS = 39.0625


@pytest.fixture(scope="module", params=[0, 1, 2])
def night(request):
    return Sleeper(480, seed=request.param)


def is_still(night, times_s, margin_s=1.5):
    starts, ends = night.movements.T
    return np.searchsorted(starts - margin_s, times_s) == np.searchsorted(ends + margin_s, times_s)


def still_epochs(night, stage):
    """Sample times, a row for each 30 s of this stage without a movement."""
    starts_s = 30.0 * np.flatnonzero(np.array(night.hypnogram.stages) == stage)
    times_s = starts_s[:, None] + np.arange(0, 30, 1 / FS)
    return times_s[is_still(night, times_s).all(axis=1)]


def sample_rows(night, label, times_s):
    return night.sample(label, times_s.ravel()).reshape(times_s.shape)


def around_upslopes(night, label, offsets_s):
    beats_s = night.beat_times_s[is_still(night, night.beat_times_s)][::80]
    rows = sample_rows(night, label, beats_s[:, None] + TRANSIT_S[label] + offsets_s)
    return -rows if label.startswith("ppg") else rows


def band_power(rows, low_hz, high_hz):
    frequencies, power = signal.periodogram(rows, FS, "hann", detrend="linear")
    return power[:, (frequencies >= low_hz) & (frequencies < high_hz)].sum()


@pytest.mark.parametrize("label", RANGES)
def test_values_depend_on_seed_and_time_alone(label):
    times_s = np.arange(0, 600, 1 / 100.3)
    whole = Sleeper(10, seed=4).sample(label, times_s)
    again = Sleeper(10, seed=4)
    shuffled = np.random.default_rng(0).permutation(len(times_s))
    for chunk in np.split(shuffled, [0, 1, 700, 20_000]):
        np.testing.assert_array_equal(again.sample(label, times_s[chunk]), whole[chunk])
    assert not np.allclose(Sleeper(10, seed=5).sample(label, times_s), whole)


@pytest.mark.parametrize(("minutes", "epochs"), [(0.001, 1), (0.5, 1), (0.51, 2), (3, 6)])
def test_any_length_works_and_a_fast_clock_may_overrun_it(minutes, epochs):
    sleeper = Sleeper(minutes)
    assert len(sleeper.hypnogram.stages) == epochs
    assert all(0 <= time_s < minutes * 60 for time_s in [*sleeper.beat_times_s, *sleeper.movements.flat])
    for label in RANGES:
        assert np.isfinite(sleeper.sample(label, np.linspace(-1, minutes * 60 + 100, 500))).all()


@pytest.mark.parametrize(("minutes", "seed"), [(0, 0), (-1, 0), (np.nan, 0), (np.inf, 0), (1, -1)])
def test_impossible_nights_are_refused(minutes, seed):
    with pytest.raises(InputError, match=r"minutes|seed"):
        Sleeper(minutes, seed)


def test_an_unknown_signal_is_refused():
    with pytest.raises(InputError, match=r"'ecg'.*ldf_ear"):
        Sleeper(1).sample("ecg", np.zeros(1))


@pytest.mark.parametrize("seed", range(10))
def test_ninety_minutes_start_awake_and_visit_every_stage(seed):
    stages = Sleeper(90, seed).hypnogram.stages
    assert set(stages[:10]) == {"W"}
    assert set(stages) == set(STAGES)


def test_deep_sleep_comes_early_and_rem_late(night):
    early, late = night.hypnogram.stages[:480], night.hypnogram.stages[480:]
    assert early.count("N3") > late.count("N3")
    assert early.count("R") < late.count("R")
    assert 0.4 < night.hypnogram.stages.count("N2") / 960 < 0.6


@pytest.mark.parametrize(
    ("label", "tolerance_s"),
    [("ppg", 5e-4), ("ppg_red", 5e-4), ("airpack", 2e-3), ("ldf_finger", 0.012), ("ldf_ear", 0.012)],
)
def test_the_steepest_upslope_is_the_beat_time_plus_the_transit_time(night, label, tolerance_s):
    offsets_s = np.arange(-0.1, 0.1, 2e-4)
    slopes = np.gradient(around_upslopes(night, label, offsets_s), axis=1)
    errors_s = offsets_s[slopes.argmax(axis=1)]
    assert abs(errors_s.mean()) < 1e-3
    assert np.quantile(abs(errors_s), 0.95) < tolerance_s


def test_the_pulse_has_a_dicrotic_wave(night):
    mean_pulse = around_upslopes(night, "ppg", np.arange(-0.1, 0.6, 0.005)).mean(axis=0)
    crest, dicrotic = signal.find_peaks(mean_pulse)[0]
    assert mean_pulse[0] < mean_pulse[dicrotic] < mean_pulse[crest]


def test_light_has_the_perfusion_index_and_ratio_of_ratios_of_a_healthy_finger(night):
    offsets_s = np.arange(-0.15, 0.15, 0.01)
    infrared, red = (-around_upslopes(night, label, offsets_s) for label in ("ppg", "ppg_red"))
    infrared_index, red_index = (np.ptp(rows, axis=1).mean() / rows.mean() for rows in (infrared, red))
    assert 0.01 < infrared_index < 0.015
    assert red_index / infrared_index == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("label", "level"), [("ldf_finger", 250), ("ldf_ear", 100)])
def test_the_flowmeter_averages_to_the_true_flow(night, label, level):
    times_s = still_epochs(night, "N2")[::10]
    truth = night.blood_flow(label, times_s.ravel()).reshape(times_s.shape).mean(axis=1)
    np.testing.assert_allclose(sample_rows(night, label, times_s).mean(axis=1), truth, rtol=0.01)
    assert truth.mean() == pytest.approx(level, rel=0.2)


def test_the_air_pack_is_lowest_where_a_breath_starts(night):
    breaths_s = night.breath_times_s[is_still(night, night.breath_times_s, margin_s=3)][::5]
    offsets_s = np.linspace(-2, 2, 41)
    mean_breath = sample_rows(night, "airpack", breaths_s[:, None] + offsets_s).mean(axis=0)
    assert abs(offsets_s[mean_breath.argmin()]) < 0.15
    assert np.ptp(mean_breath) == pytest.approx(60, rel=0.15)


def test_heart_and_breathing_follow_the_stages(night):
    def intervals_by_stage(times_s):
        stages = night.hypnogram.stage_at(times_s[1:])
        return {stage: np.diff(times_s)[stages == stage] for stage in STAGES}

    beats, breaths = intervals_by_stage(night.beat_times_s), intervals_by_stage(night.breath_times_s)
    assert 0.6 < beats["W"].mean() < beats["R"].mean() < beats["N3"].mean() < 1.25
    assert np.diff(beats["N3"]).std() > 1.2 * np.diff(beats["R"]).std()
    assert breaths["R"].std() > 3 * breaths["N3"].std()
    assert 0.2 < 1 / breaths["N3"].mean() < 0.3


def test_finger_flow_follows_the_stages(night):
    flow = {stage: sample_rows(night, "ldf_finger", still_epochs(night, stage)) for stage in STAGES}
    lf_hf = {stage: band_power(x, 0.04, 0.15) / band_power(x, 0.15, 0.4) for stage, x in flow.items()}
    narrow = {stage: band_power(x, 0.2, 0.3) / band_power(x, 0.15, 0.4) for stage, x in flow.items()}
    assert flow["W"].mean() > flow["R"].mean()
    assert max(lf_hf, key=lf_hf.get) == "R"
    assert narrow["N3"] > max(narrow["W"], narrow["N1"], narrow["R"])


def test_movements_are_rare_commonest_awake_and_all_that_the_magnet_shows(night):
    times_s = np.arange(0, night.duration_s, 0.1)
    moving = ~is_still(night, times_s, margin_s=0)
    awake = night.hypnogram.stage_at(times_s) == "W"
    assert 0.01 < moving.mean() < 0.05
    assert moving[awake].mean() > 3 * moving[~awake].mean()
    field = night.sample("magnetic", times_s)
    assert np.ptp(field[~moving]) == 0
    assert field[moving].std() > 0.5
