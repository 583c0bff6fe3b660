import edfio
import numpy as np
import pytest
from scipy import signal, stats

from nightpulse_dsp import MISSING
from nightpulse_dsp.features import GRADIENT, POWER
from support.board.features import FS, features_of, sine, times
from support.shared_data import DATA, needs_data
from support.signals.pulse_trains import pulse_train


def heights(wave):
    return np.sqrt(features_of(wave)[POWER][:, 0])


@pytest.mark.parametrize("bpm", [30, 47, 72, 130, 220])
@pytest.mark.parametrize(("amplitude", "level"), [(200, 2048), (131_000, 131_072), (5000, -100_000)])
def test_power_of_a_sine_is_its_squared_height(bpm, amplitude, level):
    assert heights(level + sine(bpm / 60, amplitude, 30)) == pytest.approx([2 * amplitude] * 6, rel=0.03)


def test_extremes_are_those_of_scipys_savitzky_golay_filter():
    wave = np.round(sine(1.3, 9000, 5) + sine(0.3, 2000, 5))
    smooth = signal.savgol_filter(wave, 5, 2)
    highs, lows = (signal.find_peaks(sign * smooth, prominence=7000)[0] for sign in (1, -1))
    assert heights(wave) == pytest.approx([smooth[highs].mean() - smooth[lows].mean()], rel=1e-6)


@pytest.mark.parametrize("bpm", [32, 50, 75, 120])
@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("noise", [0, 0.03])
def test_notch_and_noise_add_no_pairs(bpm, polarity, noise):
    wave, _ = pulse_train(bpm, 61, dicrotic=0.4)
    wave += np.random.default_rng(bpm).normal(0, noise, len(wave))
    # Counting the notch as a cycle would give about 0.65.
    assert heights(polarity * 10_000 * wave) == pytest.approx([10_000] * 12, rel=0.16)


def test_one_spike_does_not_hide_the_beats():
    wave = sine(1.2, 1000, 5)
    wave[102] += 20_000
    assert 2000 < heights(wave)[0] < 4500


@pytest.mark.parametrize("slope", [0, 300])
def test_no_cycle_gives_no_power(slope):
    assert np.isnan(heights(500 + slope * times(10))).tolist() == [True, True]


def swelling_pulse(seconds):
    """Power is proportional to 1 + t / 500 s."""
    return sine(1.2, 20_000, seconds) * np.sqrt(1 + times(seconds) / 500)


def test_gradient_is_relative_to_the_first_three_minutes():
    gradients = features_of(swelling_pulse(360))[GRADIENT][:, 0]
    assert gradients == pytest.approx([1 / (500 + 90)] * 11, rel=0.01)


def test_gradient_is_scipys_regression_on_the_true_times():
    wave = sine(1.2, 20_000, 400) * (1 + sine(0.004, 0.4, 400))
    wave[2000:2900] = MISSING
    features = features_of(wave)
    power = features[POWER][:, 0]
    centres = 5 * np.arange(len(power)) + 2.5
    assert len(features[GRADIENT]) == 13
    for window, (gradient,) in enumerate(features[GRADIENT]):
        inside = (centres > 18 * window) & (centres < 18 * window + 180) & ~np.isnan(power)
        slope = stats.linregress(centres[inside], power[inside]).slope
        assert gradient == pytest.approx(slope / np.nanmedian(power[:36]))


def test_gradient_waits_for_three_quarters_of_its_values():
    wave = swelling_pulse(260)
    wave[times(260) < 80] = MISSING
    gradients = features_of(wave)[GRADIENT][:, 0]
    assert np.isnan(gradients[:2]).all()
    assert gradients[2:] == pytest.approx([1 / (500 + 147.5)] * 3, rel=0.01)


@needs_data
def test_real_pulse_heights_match_those_between_r_peaks():
    ratios = []
    for path in sorted((DATA / "bidmc").glob("*.edf")):
        pulse = signal.resample_poly(edfio.read_edf(path).get_signal("Pleth").data, 5, 16, padtype="line")
        pulse *= 2000 / pulse.std()
        beats = np.loadtxt(path.with_suffix(".rpeaks.csv"), skiprows=1, delimiter=",", usecols=0)
        spans = np.array([np.ptp(beat) for beat in np.split(pulse, (beats * FS).astype(int))[1:-1]])
        ratios += [height / spans[beats[:-1] // 5 == k].mean() for k, height in enumerate(heights(pulse))]
    assert np.median(np.nan_to_num(ratios)) == pytest.approx(1, abs=0.03)
    assert np.mean(np.abs(np.array(ratios) - 1) < 0.15) > 0.9
