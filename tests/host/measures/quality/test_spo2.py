"""The same readings give the same figures, however a file stores them."""

import numpy as np
import pytest
from scipy import signal

import nightpulse
from nightpulse.recording import Channel, Recording

STORES = {
    "held": lambda values, at: values[at.astype(int)],
    "linear": lambda values, at: np.interp(at, np.arange(len(values)), values),
    "whole": lambda values, at: np.interp(at, np.arange(len(values)), values).round(),
    "sinc": lambda values, at: signal.resample(values, len(at)),
    "fraction": lambda values, at: np.interp(at, np.arange(len(values)), values) * 0.009995,
}
each_store = pytest.mark.parametrize("store", STORES)
each_rate = pytest.mark.parametrize(("update_s", "fs"), [(1, 1), (1, 25), (4, 1), (4, 39.0625), (2, 8)])


def row(values, update_s=1, fs=1, store="held"):
    at = np.arange(round(len(values) * update_s * fs)) / fs / update_s
    channel = Channel(STORES[store](np.asarray(values, float), at), fs, "%", "spo2")
    return nightpulse.analyze(Recording({"S": channel}), only="oximetry").tables["oximetry"].iloc[0]


@each_store
@each_rate
@pytest.mark.parametrize("code", [0, 127])
def test_dropouts_leave_no_trace(store, update_s, fs, code):
    values = np.full(1800, 96)
    for start, count in [(200, 1), (600, 5), (1000, 20), (1400, 61)]:
        values[start : start + count] = code
    found = row(values, update_s, fs, store)
    assert (found.t90_s, found.desaturations_3) == (0, 0)
    assert found.min_pct >= 95
    assert found.probe_off_s < (300 if store == "sinc" else 100) * update_s


@each_store
@each_rate
def test_severe_apnoea_stays_in(store, update_s, fs):
    depths = np.interp(np.arange(0, 3200, update_s) % 80, [0, 10, 60, 68, 80], [0, 0, 22, 0, 0])
    values = np.round(96 - depths)
    found = row(values, update_s, fs, store)
    assert (found.desaturations_4, found.probe_off_s) == (40, 0)
    assert found.t90_s == pytest.approx((values < 90).sum() * update_s, rel=0.04)


@each_store
@each_rate
def test_the_ramp_of_a_probe_locking_on_is_left_out(store, update_s, fs):
    ramp = [62, 68, 74, 79, 84, 88, 91, 94]
    found = row([96] * 300 + [0] * 20 + ramp + [96] * 300, update_s, fs, store)
    assert (found.t90_s, found.desaturations_3) == (0, 0)


@each_store
@pytest.mark.parametrize("fs", [1, 16])
def test_a_lone_jump_down_and_back_is_left_out(store, fs):
    found = row([96] * 300 + [78] * 9 + [96] * 300, 1, fs, store)
    assert (found.t90_s, found.desaturations_3) == (0, 0)


def test_a_true_fall_out_of_range_keeps_both_its_sides():
    values = np.interp(np.arange(900), [300, 400, 430], [96, 46, 96]).round()
    assert row(values).t90_s == ((values >= 50) & (values < 90)).sum()


def test_an_oximeter_with_decimals_keeps_them():
    assert row([96] * 300 + [93.2] * 50 + [89.6] * 50 + [96] * 300).t90_s == 50
