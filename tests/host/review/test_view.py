"""What the page is sent: few points but every extreme, the analysis's own figures, the worst place first."""

import numpy as np
import pytest

from nightpulse import Channel, Recording, analyze
from nightpulse.analyses.steps import judged_night
from nightpulse.review.places import doubtful_places
from nightpulse.review.thinning import Envelope, thinned
from nightpulse.review.view import epoch_figures
from support.signals.hearts import as_list, breathing_heart, fibrillating_heart, ventricular
from support.signals.planted import planted


@pytest.mark.parametrize("reach_s", [2, 30, 700, 5000])
def test_a_spike_and_a_gap_of_one_sample_show_at_every_zoom(reach_s):
    samples = np.random.default_rng(0).uniform(-1, 1, 1_000_001)
    samples[[499_900, 500_000, 500_100, 500_150]] = 9, np.nan, -7, np.inf
    times_s, values = Envelope(Channel(samples, 100)).between(5000 - reach_s, 5000 + reach_s, 500)
    column_s = 2 * reach_s / 500
    assert len(values) <= 3 * 500
    assert (np.nanmax(values), np.nanmin(values)) == (9, -7)
    assert times_s[np.nanargmax(values)] == pytest.approx(4999, abs=column_s)
    assert times_s[np.isnan(values)][0] == pytest.approx(5000, abs=column_s)
    assert times_s[[0, -1]] == pytest.approx([5000 - reach_s, 5000 + reach_s], abs=column_s)


def test_a_view_beyond_a_channel_is_empty():
    assert len(Envelope(Channel(np.ones(10), 1)).between(20, 30, 100)[0]) == 0


def test_thinned_intervals_keep_their_outliers():
    intervals = np.full(30_000, 1000.0)
    intervals[[7, 12_345, 29_999]] = np.nan, 2000, 400
    times_s, values = thinned(np.arange(30_000.0), [intervals], 300)
    assert (len(values), values.max(), values.min()) == (600, 2000, 400)
    assert times_s[values.argmax()] == pytest.approx(12_345, abs=100)


def test_an_epochs_figures_are_those_of_the_analysis():
    early_s = ventricular(breathing_heart(450), [89, 91, *range(185, 270, 6), *range(275, 355, 2)])
    recording = as_list(np.append(early_s, early_s[-1] + fibrillating_heart(280)))
    epochs = analyze(recording, only="variability").tables["epochs"]
    judged = judged_night(recording).judged["beats"]
    assert 0 < epochs["rmssd_ms"].count() < len(epochs)
    for row in epochs.itertuples():
        own = epoch_figures(judged, row.start_s)
        shown = np.array([own["rate_bpm"], own["rmssd_ms"]], float)
        assert shown == pytest.approx([row.mean_rate_bpm, row.rmssd_ms], abs=1e-3, nan_ok=True)
        assert own["why_not"] == row.rejected


def test_faults_come_before_lost_time_and_that_before_ectopic_beats():
    times_s = ventricular(breathing_heart(400), [30])
    false_s = times_s[60] + 0.4
    shown_s = np.sort(np.append(np.delete(times_s, [120, *range(200, 210), *range(300, 330)]), false_s))
    places = doubtful_places(judged_night(as_list(shown_s)))
    expected_s = [times_s[120], false_s, times_s[314] + 0.5, times_s[204] + 0.5, times_s[30]]
    assert [place.at_s for place in places] == pytest.approx(expected_s, abs=0.1)


def test_what_two_channels_share_is_one_place():
    (channel,) = planted("ppg", false=(), missing=()).recording.channels.values()
    channel.samples[10_000:11_000] = 0
    assert len(doubtful_places(judged_night(Recording({"left": channel, "right": channel})))) == 1
