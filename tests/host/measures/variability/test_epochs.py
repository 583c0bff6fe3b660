import numpy as np
import pytest
from scipy.signal import lombscargle

from nightpulse import approximate_entropy, sample_entropy
from nightpulse.measures.series.fluctuation import LONG_SCALES, SHORT_SCALES, scaling_exponents
from nightpulse.measures.series.row_entropy import approximate_entropies, sample_entropies
from nightpulse.measures.variability.epochs import interval_measures, waveform_measures
from nightpulse.measures.variability.spectra import FREQUENCIES_HZ
from validation.band_powers import power_ratios

GAPS = {"none": [], "scattered": [5, 6, 19, 20, 28, 29, 47, 48, 61], "block": list(range(30, 42))}


def swaying(bpm, hz, amplitude_ms=30):
    times_s = [0.0]
    while times_s[-1] < 90:
        times_s.append(times_s[-1] + 60 / bpm + amplitude_ms / 1000 * np.sin(2 * np.pi * hz * times_s[-1]))
    return np.array(times_s[1:]), 1000 * np.diff(times_s)


def noisy(count):
    intervals = np.random.default_rng(count).normal(90_000 / max(count, 67), 30, count)
    return np.cumsum(intervals) / 1000, intervals


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize("bpm", [45, 60, 110])
@pytest.mark.parametrize(("hz", "column"), [(0.1, "lf_ms2"), (0.25, "hf_ms2")])
def test_report_12_a_sine_has_half_its_squared_amplitude(gap, bpm, hz, column):
    times_s, intervals = swaying(bpm, hz)
    intervals[GAPS[gap]] = np.nan
    columns, _ = interval_measures([(times_s, intervals)])
    assert columns[column][0] == pytest.approx(450, rel=0.03)


@pytest.mark.parametrize("contiguous", [False, True])
@pytest.mark.parametrize("share", [0.1, 0.3])
def test_missing_beats_leave_band_powers_as_they_are(share, contiguous):
    for hz, band, other in [(0.1, "lf", "hf"), (0.25, "hf", "lf")]:
        powers = power_ratios([swaying(65, hz)] * 30, share, contiguous)
        assert powers[band][0].mean() == pytest.approx(450, rel=0.05)
        assert powers[other][0].mean() < 15
    noise = np.random.default_rng(0).normal(900, 30, (1000, 100))
    powers = power_ratios([(own.cumsum() / 1000, own) for own in noise], share, contiguous)
    for band, width_hz in [("lf", 0.11), ("hf", 0.25)]:
        broken, whole = (own.mean() for own in powers[band])
        assert whole == pytest.approx(2 * 0.9 * 30**2 * width_hz, rel=0.03)
        assert broken == pytest.approx(whole, rel=0.05)


def test_one_untrusted_interval_may_hide_many_beats():
    times_s, intervals = swaying(60, 0.25)
    intervals[41] = np.nan
    hidden = [np.delete(own, range(30, 41)) for own in (times_s, intervals)]
    alone, among = (interval_measures([hidden, *others])[0]["hf_ms2"][0] for others in ([], [noisy(200)]))
    assert alone == pytest.approx(450, rel=0.03)
    assert among == pytest.approx(alone)


def test_report_12_the_kubios_like_preset():
    times_s, intervals = swaying(70, 0.25)
    broken = np.where(np.arange(len(intervals)) == 40, np.nan, intervals)
    columns, _ = interval_measures([(times_s, intervals), (times_s, broken)], like_kubios=True)
    assert columns["hf_ms2"][0] == pytest.approx(450, rel=0.03)
    assert "a spline would cross a gap" in columns["empty"][1]


def test_the_spectrum_has_the_shape_of_scipys():
    times_s, intervals = noisy(120)
    times_s, intervals = (np.delete(own, GAPS["scattered"]) for own in (times_s, intervals))
    theirs = lombscargle(times_s, intervals - intervals.mean(), 2 * np.pi * FREQUENCIES_HZ)
    ours = interval_measures([noisy(80), (times_s + 250_000, intervals)])[1][1]
    assert ours / ours.sum() == pytest.approx(theirs / theirs.sum(), rel=1e-5)


@pytest.mark.parametrize("fs", [4, 39.0625, 500])
def test_waveform_bands(fs):
    t = np.arange(round(90 * fs)) / fs
    wave = 100 + sum(a * np.sin(2 * np.pi * hz * t) for a, hz in [(4, 0.09), (2, 0.25), (1, 0.35), (5, 1.1)])
    broken = np.where((t > 40) & (t < 44), np.nan, wave)
    columns, _ = waveform_measures([wave, broken, wave[:20], np.full(len(t), 0.1)], fs)
    expected = {"lf": 8, "hf": 2.5, "lf_hf": 3.2, "lfn": 8 / 10.5, "pow_02_03": 0.8, "peak_hz": 0.25}
    for name, value in expected.items():
        assert columns[f"bf_{name}"][0] == pytest.approx(value, rel=0.05)
        assert columns[f"bf_{name}"][1] == pytest.approx(value, rel=0.15)
    assert [note.rpartition(": ")[2] for note in columns["empty"]] == [
        "",
        "",
        "less than 50 s of signal",
        "no variation",
    ]


def test_dfa_of_white_noise_and_of_a_random_walk():
    noise = np.random.default_rng(0).normal(size=30_000)
    assert scaling_exponents(np.array([noise, noise.cumsum()]), LONG_SCALES) == pytest.approx(
        [0.5, 1.5], abs=0.04
    )
    # White noise has a mean square fluctuation of (n^2 - 4) / 15n, which is steeper at short scales.
    n = np.array(SHORT_SCALES)
    exact = np.polyfit(np.log(n), np.log((n**2 - 4) / (15 * n)) / 2, 1)[0]
    assert scaling_exponents(noise[None], SHORT_SCALES)[0] == pytest.approx(exact, abs=0.015)


def test_dfa_equals_line_fits_that_stay_on_one_side_of_a_gap():
    x = noisy(100)[1]
    x[45], x[46:] = np.nan, x[46:] + 500

    def fluctuation(n):
        sums = [run[i : i + n].cumsum() for run in (x[:45], x[46:]) for i in range(len(run) - n + 1)]
        return np.sqrt(np.polyfit(np.arange(n), np.transpose(sums), 1, full=True)[1].mean() / n)

    slope = np.polyfit(np.log(LONG_SCALES), np.log([fluctuation(n) for n in LONG_SCALES]), 1)[0]
    assert scaling_exponents(x[None], LONG_SCALES)[0] == pytest.approx(slope)


def test_an_epoch_at_45_bpm_has_every_measure():
    assert interval_measures([swaying(45, 0.23)])[0]["empty"][0] == ""


def test_report_11_a_short_epoch_loses_only_the_measures_it_is_too_short_for():
    columns, _ = interval_measures([noisy(count) for count in range(70)])
    notes = columns.pop("empty")
    assert np.isfinite(columns["rmssd_ms"][11])
    assert "dfa1: fewer than 24 intervals" in notes[11]
    assert np.isfinite(columns["dfa1"][24:]).all()
    for name, values in columns.items():
        assert list(~np.isfinite(values)) == [
            name in note.replace(",", " ").replace(":", " ").split() for note in notes
        ]


def test_a_metronome_has_no_spectrum_of_its_rounding_errors():
    times_s = 20_000 + 0.9 * np.arange(101)
    columns, _ = interval_measures([(times_s[1:], 1000 * np.diff(times_s))])
    assert columns["empty"][0].endswith("dfa1, dfa2: no variation")
    assert np.isnan(columns["lf_hf"][0])


def test_no_epochs():
    assert (
        interval_measures([])[1].shape == waveform_measures([], 39.0625)[1].shape == (0, len(FREQUENCIES_HZ))
    )


@pytest.mark.parametrize(
    ("batched", "single"), [(sample_entropies, sample_entropy), (approximate_entropies, approximate_entropy)]
)
def test_entropies_of_a_batch_equal_those_of_each_series(batched, single):
    random = np.random.default_rng(0)
    rows = np.full((60, 150), np.nan)
    for row, length in zip(rows, [150, 1, 2, 3, 4, *random.integers(5, 150, 55)], strict=True):
        row[:length] = 25 * np.round(random.normal(900, 30, length) / 25)
        row[1:][random.random(149) < random.choice([0, 0.1, 0.5])] = np.nan
    # An SD of exactly 5 puts many pairs at a distance of exactly r.
    rows[-1, :120] = 900 + random.permutation(np.outer([1, -1] * 6, [0, 1, 2, 5, 5, 5, 6, 6, 7, 7]).ravel())
    rows[-1, 120:] = np.nan
    assert np.nanstd(rows[-1]) == 5
    expected = np.array([single(row) for row in rows])
    assert 30 < np.isfinite(expected).sum() < len(rows)
    np.testing.assert_allclose(batched(rows), expected, atol=1e-12)
