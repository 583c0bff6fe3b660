import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, stats

from nightpulse.errors import InputError
from nightpulse.measures.staging import context
from nightpulse.measures.staging.features import extra_columns, heart_features
from nightpulse.recording import Channel
from support.signals.staged_hearts import as_beats, as_rate, example, simulated, starts


def test_ranks_and_smoothing_match_scipy():
    values = np.random.default_rng(0).integers(30, size=500).astype(float)
    assert context.rank(values) == pytest.approx((2 * stats.rankdata(values) - 1) / 500 - 1)
    expected = ndimage.gaussian_filter1d(values, 4, truncate=3)
    assert context.smooth(values, 4)[12:-12] == pytest.approx(expected[12:-12])


def test_before_sees_only_the_past_and_after_only_the_future():
    spike = np.eye(101)[50]
    assert np.flatnonzero(context.before(spike, 4) > 0).tolist() == list(range(51, 63))
    assert np.flatnonzero(context.after(spike, 4) > 0).tolist() == list(range(38, 50))


def test_a_long_record_is_ranked_by_the_hours_nearby():
    values = np.random.default_rng(0).normal(size=8640) + np.repeat([0, 100, 200], 2880)
    assert abs(context.rank(values)[:2000].mean()) < 0.05
    assert context.night_level(values)[[0, 4000, -1]] == pytest.approx([0, 100, 200], abs=0.2)


def test_the_persons_own_rate_does_not_matter():
    rate = as_rate(simulated(0)[0])
    slow, fast = (heart_features(Channel(rate.samples * by, 1), starts(480)).columns for by in (1, 1.37))
    pd.testing.assert_frame_equal(slow, fast, atol=0.02)


def test_beats_and_their_rate_give_like_columns():
    beats, rate = example(0).features.columns, example(0, "heart_rate").features.columns
    assert set(rate) < set(beats)
    assert rate.corrwith(beats[rate.columns]).median() > 0.9


@pytest.mark.parametrize("breath_s", [3.0, 5.0])
def test_the_length_of_a_breath_is_recovered(breath_s):
    even_s = np.arange(0, 1800, 0.8)
    times_s = even_s + 0.03 * np.sin(2 * np.pi * even_s / breath_s) + 0.5 * np.sin(even_s / 40)
    columns = heart_features(as_beats(times_s), starts(60)).columns
    assert np.exp(columns["beat.length.plain"].median()) == pytest.approx(breath_s, rel=0.02)


@pytest.mark.parametrize("kind", ["beats", "heart_rate"])
def test_lost_epochs_and_no_others_are_unusable(kind):
    times_s, _ = simulated(0)
    heart = as_beats(times_s) if kind == "beats" else as_rate(times_s)
    if kind == "beats":
        heart.good[(times_s > 3000) & (times_s < 3090)] = False
    else:
        heart.samples[3000:3090] = 0
    features = heart_features(heart, starts(490))
    assert np.flatnonzero(~features.usable).tolist() == [100, 101, 102, *range(480, 490)]
    assert features.columns[~features.usable].isna().all(axis=None)


def test_nothing_reaches_across_a_long_gap():
    joined = np.concatenate([simulated(0)[0], simulated(1)[0] + 600 * 30])
    columns = heart_features(as_beats(joined), starts(1080)).columns
    assert columns[:480].to_numpy() == pytest.approx(example(0).features.columns.to_numpy(), nan_ok=True)


@pytest.mark.parametrize(
    ("heart", "epochs"),
    [
        (Channel(np.full(6000, 60.0), 1), 200),
        (Channel(np.full(6000, np.nan), 1), 200),
        (Channel(np.linspace(50, 70, 20), 1 / 300), 200),
        (Channel([], 1), 30),
        (as_beats(np.array([])), 30),
        (as_beats(simulated(0)[0]), 19),
        (as_beats(simulated(0)[0]), 0),
    ],
    ids=["constant", "missing", "too sparse", "no samples", "no beats", "short", "no epochs"],
)
def test_a_signal_that_says_nothing_is_unusable(heart, epochs):
    assert heart_features(heart, starts(epochs)).usable.tolist() == [False] * epochs


def test_epochs_that_are_not_consecutive_are_refused():
    with pytest.raises(InputError, match="30 s apart"):
        heart_features(as_beats(simulated(0)[0]), [0, 30, 90])
    with pytest.raises(InputError, match="3 rows"):
        extra_columns(pd.DataFrame({"flow": [1, 2, 3]}), np.ones(4, bool))
