import numpy as np
import pytest

from nightpulse.measures.beats.board import BOARD_HZ
from nightpulse_dsp import MISSING
from nightpulse_dsp.beats import AFTER_GAP, DOUBTFUL, BeatDetector
from support.runtimes import RUNTIMES, run_on
from support.signals.pulse_trains import NOISES, distances, pulse_train, sensor_noise

TOP = 2**18 - 1
RATES = [30, 40, 60, 90, 120, 180, 220]


def reports(counts, polarity=1, high=TOP):
    detector = BeatDetector(polarity, 0, high)
    counts = np.rint(counts).astype(int).tolist()
    return [[tick, detector.age, detector.flags] for tick, count in enumerate(counts) if detector.push(count)]


def detect(counts, **options):
    ticks, ages, flags = np.reshape(reports(counts, **options), (-1, 3)).T
    return (ticks - ages / 256) / BOARD_HZ, flags


def finger(bpm, seconds=60, **shape):
    wave, truth = pulse_train(bpm, seconds, **shape)
    return 100_000 + 2000 * wave + 10 * sensor_noise("white", len(wave)), truth


def between(times, start, end):
    return times[(times > start) & (times < end)]


def assert_tracks(times, truth, start=5, end=58):
    assert distances(between(truth, start, end), times).max() < 0.05, "a beat is missing"
    assert distances(between(times, start, end), truth).max() < 0.05, "a beat is false"


@pytest.mark.parametrize("bpm", RATES)
@pytest.mark.parametrize(("dicrotic", "stretch"), [(0, 0.5), (0.6, 0.5), (0.5, 1)])
def test_each_beat_is_found_once(bpm, dicrotic, stretch):
    counts, truth = finger(bpm, dicrotic=dicrotic, stretch=stretch)
    times, flags = detect(counts)
    assert_tracks(times, truth)
    assert flags[0] & AFTER_GAP
    assert not flags[times > 5].any()


@pytest.mark.parametrize("bpm", RATES)
def test_times_are_far_finer_than_a_tick(bpm):
    wave, truth = pulse_train(bpm, 60)
    times, _ = detect(100_000 + 2000 * wave)
    errors = np.array([time - truth[np.abs(truth - time).argmin()] for time in times[1:]])
    assert abs(errors.mean()) < 0.015
    assert np.diff(errors).std() < 0.002  # whole ticks would give 0.010


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(("bits", "height"), [(12, 20), (12, 1600), (16, 60), (18, 60), (18, 100_000)])
def test_any_height_on_any_level(polarity, bits, height):
    wave, truth = pulse_train(70, 60)
    counts = 2 ** (bits - 1) + polarity * height * wave + sensor_noise("white", len(wave))
    assert_tracks(detect(counts, polarity=polarity, high=2**bits - 1)[0], truth)


def test_a_baseline_that_sways_and_drifts_by_more_than_the_pulse():
    counts, truth = finger(65)
    time = np.arange(len(counts)) / BOARD_HZ
    assert_tracks(detect(counts + 2000 * np.sin(1.5 * time) - 1000 * time)[0], truth)


def test_offset_and_mirror_image_change_nothing():
    counts = np.rint(finger(70)[0])
    assert reports(counts) == reports(counts - 77_777) == reports(TOP - counts, polarity=-1) != []


def dead_stretch(kind, count):
    levels = {"flat": 100_000, "low": 0, "high": TOP, "missing": MISSING}
    if kind in levels:
        return np.full(count, levels[kind])
    noise, size, level = kind
    return level + size * sensor_noise(noise, count, seed=size)


OFF_FINGER = [(noise, size, level) for noise in NOISES for size in (3, 200) for level in (30_000, 101_000)]


@pytest.mark.parametrize("bpm", [30, 70, 220])
@pytest.mark.parametrize("start", [0, 20])
def test_no_beats_in_a_dead_stretch_and_all_from_five_seconds_after(bpm, start):
    pulse, truth = finger(bpm)
    for kind in ["flat", "low", "high", "missing", *OFF_FINGER]:
        counts = pulse.copy()
        first, last = round(start * BOARD_HZ), round(40 * BOARD_HZ)
        counts[first:last] = dead_stretch(kind, last - first)
        times, flags = detect(counts)
        assert not len(between(times, start + 0.1, 39.9)), kind
        assert flags[times > 39.9][0] & AFTER_GAP, kind
        assert_tracks(times, truth, start=45)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("size", [0.3, 1, 100])
def test_ten_minutes_of_noise_have_no_beats(noise, size):
    assert reports(130_000 + size * sensor_noise(noise, 23_000)) == []


@pytest.mark.parametrize("bpm", RATES)
@pytest.mark.parametrize("factor", [0.1, 0.3, 3, 10])
@pytest.mark.parametrize("moment", [20, 20.7])
def test_recovers_from_a_sudden_change_of_height(bpm, factor, moment):
    wave, truth = pulse_train(bpm, 60)
    wave[round(moment * BOARD_HZ) :] *= factor
    assert_tracks(detect(100_000 + 2000 * wave)[0], truth, start=moment + 5)


def test_one_lost_sample_marks_the_next_beat_only():
    counts, truth = finger(60)
    counts[round((truth[20] + 0.6) * BOARD_HZ)] = MISSING
    times, flags = detect(counts)
    assert_tracks(times, truth)
    assert times[flags & AFTER_GAP != 0][1:] == pytest.approx([truth[21]], abs=0.05)


@pytest.mark.parametrize("bpm", [30, 45, 60, 90])
@pytest.mark.parametrize("high", [101_000, 101_500, 102_000])
def test_the_dicrotic_wave_after_a_clipped_top_is_no_beat(bpm, high):
    counts, truth = finger(bpm)
    assert (distances(detect(counts, high=high)[0], truth) < 0.05).all()


def test_a_weak_premature_beat_is_found_and_doubted():
    truth = np.r_[np.arange(1, 21), 20.55, np.arange(22, 40)]
    phases = (np.arange(40 * BOARD_HZ)[:, None] / BOARD_HZ - truth) / 0.08
    times, flags = detect(100_000 + np.exp(-0.5 * (phases - 1) ** 2) @ np.where(truth % 1, 500, 2000))
    assert_tracks(times, truth)
    assert between(times[flags & DOUBTFUL != 0], 5, 40) == pytest.approx([20.55], abs=0.05)


def test_beats_go_on_when_the_clock_wraps():
    counts, truth = finger(70)
    lead = 2**16 - 1000
    times, _ = detect(np.r_[np.full(lead, MISSING), counts])
    assert_tracks(times - lead / BOARD_HZ, truth)


def faint_flow(bpm, seconds=120):
    """A pulse of a fiftieth of its level, under noise that hides the shape of each beat."""
    wave, truth = pulse_train(bpm, seconds)
    return 20_000 + 400 * wave + 160 * sensor_noise("white", len(wave)), truth


def moving_finger(bpm):
    counts, truth = finger(bpm, 90)
    time = np.arange(len(counts)) / BOARD_HZ
    return counts + 200 * ((time > 35) & (time < 55)) * sensor_noise("wander", len(time)), truth


def share_near(times, others):
    return np.mean(distances(times, others) < 0.12)


@pytest.mark.parametrize("bpm", [55, 70, 100])
def test_a_faint_flow_is_followed_by_its_period(bpm):
    counts, truth = faint_flow(bpm)
    times, flags = detect(counts)
    assert share_near(between(truth, 10, 115), times) > 0.85
    assert share_near(times, truth) > 0.95
    assert np.mean(flags & DOUBTFUL) > 0.5


@pytest.mark.parametrize("bpm", [55, 70, 100])
def test_beats_are_followed_through_movement(bpm):
    counts, truth = moving_finger(bpm)
    times, _ = detect(counts)
    assert share_near(between(truth, 35, 55), times) > 0.8
    assert share_near(between(times, 35, 55), truth) > 0.85


def test_polarity_must_be_stated():
    with pytest.raises(ValueError, match="polarity"):
        BeatDetector(0, 0, TOP)


def harsh_counts():
    """Pulses, then everything that a signed or unsigned 18-bit input could do at full scale."""
    random = np.random.default_rng(0)
    ticks = np.arange(600)
    parts = [pulse_train(bpm, 20)[0] * 200_000 for bpm in (30, 70, 220)]
    parts += [np.where(ticks // half % 2, TOP, -TOP) for half in (1, 2, 4, 5, 16, 45)]
    parts += [ticks % 30 * 18_000 - TOP, random.integers(-TOP, TOP, 600), random.choice([-TOP, TOP], 600)]
    parts += [np.tile([-TOP, TOP, MISSING], 200), np.tile([-TOP] * 8 + [TOP] * 12 + [MISSING], 30)]
    parts += [random.choice([-TOP, TOP, MISSING], 600, p=[0.48, 0.48, 0.04]), pulse_train(70, 20)[0] * 20]
    parts += [moving_finger(70)[0] * 2, (faint_flow(70)[0] - 20_000) * 200]
    return np.concatenate(parts).clip(MISSING, TOP).astype("<i4")


STREAM = """
import json, sys
from array import array
from nightpulse_dsp.beats import BeatDetector

def stream():
    counts = array("i", open("counts", "rb").read())
    found = array("i", [0] * len(counts))
    detector = BeatDetector(1, -2**18, 2**18)
    if sys.implementation.name == "micropython":
        from micropython import heap_lock, heap_unlock
    else:
        heap_lock = heap_unlock = int
    heap_lock()
    try:
        for tick in range(len(counts)):
            if detector.push(counts[tick]):
                found[tick] = detector.age * 4 + detector.flags
    finally:
        heap_unlock()
    return [[tick, beat >> 2, beat & 3] for tick, beat in enumerate(found) if beat]

print(json.dumps(stream()))
"""


def test_all_runtimes_agree_at_full_scale_with_the_heap_locked():
    files = {"counts": harsh_counts().tobytes()}
    cpython, unix, wasm = (run_on(runtime, STREAM, files) for runtime in RUNTIMES)
    assert cpython == unix == wasm
    ticks, ages, _ = np.transpose(cpython)
    assert len(ticks) > 200
    assert ages.max() < 30 * BOARD_HZ * 256
    assert (np.diff(ticks * 256 - ages) > 0).all()
