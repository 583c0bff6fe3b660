import numpy as np
import pytest

from nightpulse_dsp import MISSING
from nightpulse_dsp.features import BANDS, GRADIENT, POWER, Features
from support.board.features import LOAD_SAMPLES, counts, features_of, features_on, sine, times
from support.runtimes import run_on
from support.signals.pulse_trains import pulse_train

SECONDS = 271

# What a build without a complex type offers: no real or imag, and an FFT that returns both parts.
WITHOUT_COMPLEX = """
from nightpulse_dsp import arrays
full = arrays.np
class Fft:
    def fft(self, values):
        transform = full.fft.fft(values)
        return full.real(transform), full.imag(transform)
class WithoutComplex:
    fft = Fft()
    def __getattr__(self, name):
        assert name not in ("real", "imag", "complex", "conjugate")
        return getattr(full, name)
arrays.np = WithoutComplex()
"""
FLOAT32 = """
from nightpulse_dsp import arrays
arrays.FLOAT = arrays.np.float32
real_fft = arrays.np.fft.fft
def fft(values):
    assert values.dtype == "float32"
    return real_fft(values)
arrays.np.fft.fft = fft
"""


@pytest.fixture(scope="module")
def wave():
    """A pulse near the top of the 18-bit range, with slow waves, noise and a gap in the second 90 s."""
    pulse, _ = pulse_train(67, SECONDS)
    count = len(pulse)
    slow = sine(0.09, 40, SECONDS) + sine(0.004, 2000, SECONDS)
    wave = 250_000 + 3000 * pulse * np.linspace(1, 2, count) + slow[:count]
    wave += np.random.default_rng(0).normal(0, 30, count)
    wave[5000:5003] = MISSING
    return wave


def assert_close(actual, expected, tolerance):
    np.testing.assert_array_equal(actual[POWER].astype(np.float32), expected[POWER].astype(np.float32))
    np.testing.assert_allclose(actual[GRADIENT], expected[GRADIENT], rtol=tolerance)
    np.testing.assert_allclose(actual[BANDS], expected[BANDS], rtol=tolerance)


@pytest.mark.parametrize(
    ("runtime", "setup", "tolerance"),
    [("wasm", "", 1e-9), ("wasm", WITHOUT_COMPLEX, 1e-9), ("cpython", FLOAT32, 1e-4)],
    ids=["ulab", "ulab without complex", "float32"],
)
def test_other_array_libraries_agree_with_numpy(wave, runtime, setup, tolerance):
    available, features = features_on(runtime, wave, setup)
    assert available
    assert np.isfinite(features[BANDS][[0, 2]]).all()
    assert_close(features, features_of(wave), tolerance)


def test_without_ulab_only_the_spectral_values_are_missing(wave):
    available, features = features_on("unix", wave)
    expected = features_of(wave)
    expected[BANDS][:, 2:] = np.nan
    assert not available
    assert_close(features, expected, 1e-9)


def test_power_values_need_no_more_than_32_bit_floats(wave):
    power = features_of(wave)[POWER]
    np.testing.assert_array_equal(power.astype(np.float32), power)


def test_push_never_allocates_at_full_scale():
    script = """
import micropython
from nightpulse_dsp.features import Features
rows = []
features = Features(lambda *row: rows.append(row))
for sample in samples:
    micropython.heap_lock()
    features.push(sample)
    micropython.heap_unlock()
    features.work()
print(json.dumps([values[:2] for kind, _, values in rows if kind == 3]))
"""
    wave = counts(np.where(sine(1.1, 1, 183) > 0, 262_143, -131_072))
    wave[-5] = MISSING
    moments = run_on("wasm", LOAD_SAMPLES + script, {"samples": wave.tobytes()})
    expected = [[part.mean(), part.std(ddof=1)] for part in (wave[:3516], wave[3516:7032])]
    np.testing.assert_allclose(moments, expected)


@pytest.mark.parametrize("tick", [0, 195, 196, 3124, 3125, 3515, 3516])
def test_a_missing_tick_empties_exactly_the_windows_that_hold_it(tick):
    wave = sine(1.2, 1000, 180)
    wave[tick] = MISSING
    features = features_of(wave)
    for kind, seconds in ((POWER, 5), (BANDS, 90)):
        holds_it = np.arange(180 // seconds) == tick * 25_600 // (seconds * 1_000_000)
        assert (np.isnan(features[kind]) == holds_it[:, None]).all()


def test_a_window_is_emitted_only_when_complete():
    assert [len(table) for table in features_of(sine(1, 99, 180)[:-1]).values()] == [35, 0, 1]
    assert [len(table) for table in features_of(sine(1, 99, 180)).values()] == [36, 1, 2]


def test_eight_seconds_of_backlog_change_nothing(wave):
    assert_close(features_of(wave, burst=313), features_of(wave), 0)


def test_work_at_every_fourth_tick_keeps_up(wave):
    assert_close(features_of(wave, burst=4, steps=1), features_of(wave), 0)


def test_overwritten_samples_are_a_gap():
    power = features_of(sine(1.2, 1000, 20), burst=1000)[POWER][:, 0]
    assert np.isnan(power[:2]).all()
    assert power[2:] == pytest.approx([2000**2] * 2, rel=0.01)


def test_an_error_in_emit_leaves_a_gap_and_later_windows_whole():
    bands = []

    def emit(kind, window, values):
        if (kind, window) == (POWER, 3):
            raise OSError
        if kind == BANDS:
            bands.append(values[5])

    features = Features(emit)
    errors = 0
    for sample in counts(sine(1.2, 1000, 183)).tolist():
        features.push(sample)
        try:
            features.work()
        except OSError:
            errors += 1
    assert errors == 1
    np.testing.assert_allclose(bands, [np.nan, 1.2], atol=0.002)


def test_work_is_idle_until_a_window_is_complete():
    features = Features(print)
    for _ in times(5)[:-1]:
        features.push(1)
        assert not features.work()
    features.push(1)
    assert features.work()
