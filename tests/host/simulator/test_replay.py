import edfio
import numpy as np
import pytest
from scipy import signal

from nightpulse.errors import InputError
from nightpulse.recording import Channel, Recording
from nightpulse.simulator.replay import Replay
from support.shared_data import DATA, needs_data

FS = 125.0
SOURCE_S = np.arange(0, 200, 1 / FS)
BOARD_S = np.arange(0, 200, 1 / 39.0625)
FINGER_PULSE = 70.0


def wave(times_s):
    return np.sin(2 * np.pi * 1.1 * times_s) + 0.3 * np.sin(2 * np.pi * 3.3 * times_s + 1)


def replay(samples, fs=FS, polarity=None):
    return Replay(Recording({"Pleth": Channel(samples, fs, role="ppg", polarity=polarity)}))


def fit(values, shape):
    """The height of `shape` in the values, and the largest misfit as a fraction of that height."""
    slope, offset = np.polyfit(shape, values, 1)
    height = slope * np.ptp(shape)
    return height, abs(values - slope * shape - offset).max() / abs(height)


def finger_pulse(samples, times_s):
    """Height and misfit of the replayed test wave, slow changes aside."""
    return fit(np.diff(replay(samples).sample("ldf_finger", times_s)), np.diff(wave(times_s)))


@pytest.mark.parametrize("fs", [10, 25, 39.0625, 64, 99.7, 125, 256, 1000])
def test_the_waveform_comes_through_undelayed_at_any_rate(fs):
    times_s = BOARD_S[80:-80]
    values = replay(5 + 1e-6 * wave(np.arange(0, 200, 1 / fs)), fs).sample("ldf_finger", times_s)
    height, misfit = fit(values, wave(times_s))
    assert height == pytest.approx(FINGER_PULSE, rel=0.15)
    assert misfit < 5e-4  # a delay of 0.1 ms would exceed this


@pytest.mark.parametrize(("polarity", "sign"), [(None, 1), (1, 1), (-1, -1)])
@pytest.mark.parametrize(
    ("label", "level", "pulse"),
    [("ppg", 1e5, -1300), ("ppg_red", 9e4, -585), ("ldf_ear", 100, 28), ("airpack", 2000, 10)],
)
def test_each_sensor_gets_its_own_level_size_and_direction(polarity, sign, label, level, pulse):
    values = replay(sign * wave(SOURCE_S), polarity=polarity).sample(label, BOARD_S)
    assert values.mean() == pytest.approx(level, rel=0.01)
    assert fit(values, wave(BOARD_S))[0] == pytest.approx(pulse, rel=0.15)


@pytest.mark.parametrize(("fs", "hum_hz"), [(50, 19.5), (125, 50), (125, 38), (1000, 60), (1000, 82.3)])
def test_nothing_is_left_that_the_board_would_alias(fs, hum_hz):
    times_s = np.arange(0, 200, 1 / fs)
    hum = np.sin(2 * np.pi * hum_hz * times_s)
    values = replay(wave(times_s) + hum, fs).sample("ppg", BOARD_S[80:-80])
    assert fit(values, wave(BOARD_S[80:-80]))[1] < 5e-4


def test_gaps_stay_where_they_are_and_nothing_leaks_across():
    samples = wave(SOURCE_S)
    samples[[0, 3000, 3002, 3005, -1]] = np.nan
    samples[10_000:12_000] = np.inf
    np.testing.assert_array_equal(np.isnan(replay(samples).sample("ppg", SOURCE_S)), ~np.isfinite(samples))

    spiked = samples.copy()
    spiked[2990:3000] = 1e4
    after_s = SOURCE_S[3006:10_000]
    assert fit(replay(spiked).sample("ppg", after_s), wave(after_s))[1] < 0.01


def test_the_pulse_lasts_exactly_as_long_as_the_recording():
    played = replay(wave(SOURCE_S))
    times_s = np.array([200.0, 199.9999, 0.0, -0.1])
    assert played.duration_s == 200
    assert np.isnan(played.sample("ppg", times_s)).tolist() == [True, False, False, True]
    assert played.sample("magnetic", times_s).tolist() == [12] * 4


@pytest.mark.parametrize(
    "trouble",
    [
        pytest.param(1e9 * (SOURCE_S == 20), id="spike"),
        pytest.param(1e4 * (SOURCE_S > 20), id="step"),
        pytest.param(5 * SOURCE_S, id="ramp"),
        pytest.param(50 * np.sin(2 * np.pi * SOURCE_S / 150), id="swell"),
        pytest.param(300 * np.sin(9 * SOURCE_S) * (SOURCE_S < 20), id="shaking"),
        pytest.param(-wave(SOURCE_S) * ((SOURCE_S < 25) | (SOURCE_S > 105)), id="mostly flat"),
    ],
)
def test_trouble_neither_clips_nor_flattens_the_pulse(trouble):
    times_s = BOARD_S[(BOARD_S > 30) & (BOARD_S < 100)]
    height, misfit = finger_pulse(wave(SOURCE_S) + trouble, times_s)
    assert height == pytest.approx(finger_pulse(wave(SOURCE_S), times_s)[0], rel=0.15)
    assert misfit < 0.05


def test_a_pulse_is_not_clipped_when_most_of_the_night_is_faint_noise():
    noise = 1e-3 * np.random.default_rng(0).standard_normal(len(SOURCE_S))
    times_s = BOARD_S[BOARD_S > 150]
    values = replay(wave(SOURCE_S) * (SOURCE_S > 140) + noise).sample("ldf_finger", times_s)
    assert values.min() > 0
    assert values.max() < 1000
    assert np.corrcoef(np.diff(values), np.diff(wave(times_s)))[0, 1] > 0.99


@pytest.mark.parametrize("length", [1, 2, 300, 5000])
def test_a_flat_recording_of_any_length_stays_flat(length):
    values = replay(np.full(length, 0.3)).sample("ppg", SOURCE_S[:length])
    np.testing.assert_allclose(values, 100_000)


def test_the_best_channel_with_a_pulse_is_chosen():
    live = wave(SOURCE_S)
    channels = {"red": Channel(live, FS, role="ppg_red"), "flow": Channel(live, FS, role="ldf")}
    for infrared, chosen in [(live, "ir"), (0 * live, "flow"), (np.nan * live, "flow")]:
        assert Replay(Recording({**channels, "ir": Channel(infrared, FS, role="ppg")})).source_label == chosen


@pytest.mark.parametrize(
    "channel",
    [Channel([1, 2], FS, role="ecg"), Channel([np.nan], FS, role="ppg"), Channel([60, 61], 1, role="ppg")],
)
def test_a_recording_without_a_pulse_is_refused_with_its_labels(channel):
    with pytest.raises(InputError, match="'Lead II'"):
        Replay(Recording({"Lead II": channel}))


@needs_data
def test_real_pulses_keep_their_shape_and_time():
    paths = sorted((DATA / "bidmc").glob("*.edf"))
    assert paths
    for path in paths:
        pleth = edfio.read_edf(path).get_signal("Pleth")
        fs = pleth.sampling_frequency
        values = replay(pleth.data, fs).sample("ldf_finger", np.arange(len(pleth.data)) / fs)
        band = signal.butter(4, (0.5, 10), "bandpass", fs=fs, output="sos")
        assert np.corrcoef(signal.sosfiltfilt(band, [values, pleth.data]))[0, 1] > 0.995, path.name
