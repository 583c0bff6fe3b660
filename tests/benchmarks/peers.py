"""Time nightpulse and its peers on the same input in one run; docs/speed.md gives the method.

Name rows to run only those. Exits with 1 if a target is missed or the two sides' results disagree.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import antropy
import emd
import neurokit2
import numpy as np
import pandas as pd
from PyEMD import EEMD, EMD
from threadpoolctl import threadpool_limits

import nightpulse
from nightpulse.kernels import in_use
from nightpulse.measures.series.fluctuation import LONG_SCALES, SHORT_SCALES

with warnings.catch_warnings(action="ignore"):  # of its use of pkg_resources
    import nolds

FS = 39.0625
ROUNDS = 3
SHORTEST_ROUND_S = 0.3  # a quicker call is repeated, since some systems' CPU clocks tick every 16 ms


class Race(NamedTuple):
    work: str
    target: int
    ours: Callable
    peers: dict[str, Callable]
    agree: Callable  # of our result and a peer's


def pulse_wave(seconds):
    """Raw light, which falls in systole, at about 52 bpm with breathing, a slower rhythm and noise."""
    random = np.random.default_rng(0)
    t = np.arange(round(seconds * FS)) / FS
    breath = np.sin(2 * np.pi * 0.25 * t)
    wander = np.interp(t, np.arange(seconds + 1), random.normal(0, 0.02, seconds + 1))
    rate_hz = 0.86 * (1 + 0.04 * breath + 0.03 * np.sin(2 * np.pi * 0.1 * t) + wander)
    phase = np.cumsum(rate_hz) / FS % 1
    beat = (phase / 0.15) ** 3 * np.exp(3 - 20 * phase) + 0.2 * np.exp(-(((phase - 0.45) / 0.12) ** 2))
    return np.round(100_000 - 1000 * (beat + 0.1 * breath + random.normal(0, 0.01, len(t))))


def variability():
    samples, epochs, epoch_s = pulse_wave(8 * 3600), 320, 90

    def ours():
        recording = nightpulse.Recording({"ppg": nightpulse.Channel(samples, FS, role="ppg")})
        return nightpulse.analyze(recording, only="variability").tables["epochs"]

    def with_neurokit():
        # It is told the polarity, and asked only for our measures: hrv_nonlinear adds dozens of others.
        cleaned = neurokit2.ppg_clean(-samples, sampling_rate=FS)
        peaks = neurokit2.ppg_findpeaks(cleaned, sampling_rate=FS)["PPG_Peaks"]
        rows = []
        for own in np.split(peaks, np.searchsorted(peaks, FS * epoch_s * np.arange(1, epochs))):
            intervals = 1000 * np.diff(own) / FS
            entropy = {"dimension": 2, "tolerance": 0.2 * intervals.std()}
            rows.append(
                {
                    **neurokit2.hrv_time(own, sampling_rate=FS).iloc[0],
                    **neurokit2.hrv_frequency(own, sampling_rate=FS).iloc[0],
                    "apen": neurokit2.entropy_approximate(intervals, **entropy)[0],
                    "sampen": neurokit2.entropy_sample(intervals, **entropy)[0],
                    "dfa1": neurokit2.fractal_dfa(intervals, scale=np.array(SHORT_SCALES))[0],
                    "dfa2": neurokit2.fractal_dfa(intervals, scale=np.array(LONG_SCALES))[0],
                }
            )
        return pd.DataFrame(rows)

    def agree(own, other):
        nonlinear = ["apen", "sampen", "dfa1", "dfa2"]
        # So few intervals may hold no match, and then have no sample entropy although the work was done.
        own = own.assign(sampen=own["sampen"].mask(own["empty"] == "sampen: no matching templates", 0))
        measured = pd.concat([own[["lf_hf", *nonlinear]], other[["HRV_LFHF", *nonlinear]]], axis=1)
        return (
            len(own) == len(other) == epochs
            and np.isfinite(measured).mean().min() > 0.95
            and np.allclose(own["mean_ibi_ms"], other["HRV_MeanNN"], rtol=0.01)
            and np.allclose(own["sdnn_ms"], other["HRV_SDNN"], rtol=0.25)
        )

    yield Race("Beats and 320 epochs, 8 h", 15, ours, {"NeuroKit2": with_neurokit}, agree)


def entropy():
    random = np.random.default_rng(0)
    series = random.normal(900, 40, 24_700)
    r = 0.2 * series.std()

    def from_neurokit(entropy):
        return lambda x: entropy(x, dimension=2, tolerance=r)[0]

    peers = {
        "antropy": (antropy.sample_entropy, antropy.app_entropy),
        "NeuroKit2": (from_neurokit(neurokit2.entropy_sample), from_neurokit(neurokit2.entropy_approximate)),
    }
    for index, ours in enumerate((nightpulse.sample_entropy, nightpulse.approximate_entropy)):
        yield Race(
            f"{('Sample', 'Approximate')[index]} entropy, 24,700 intervals",
            10,
            partial(ours, series),
            {name: partial(functions[index], series) for name, functions in peers.items()},
            partial(np.isclose, rtol=1e-9, atol=0),
        )


def eemd():
    trials, modes, sifts, noise = 10, 8, 10, 0.2
    random = np.random.default_rng(0)
    t = np.arange(3600 * 4) / 4
    tones = np.sin(2 * np.pi * np.outer([0.25, 0.1], t))
    x = tones.sum(axis=0) + 0.3 * random.standard_normal(len(t))

    def with_pyemd():
        ensemble = EEMD(trials, noise * x.std() / np.ptp(x), ext_EMD=EMD(FIXE=sifts), parallel=False)
        ensemble.noise_seed(0)
        return ensemble.eemd(x, max_imf=modes)

    def with_emd():
        # Its ensemble_sift works in child processes, whose CPU time would be missed.
        noisy = x + noise * x.std() * np.random.default_rng(1).standard_normal((trials, len(x)))
        stop = {"stop_method": "fixed", "max_iters": sifts}
        return np.mean([emd.sift.sift(row, max_imfs=modes, imf_opts=stop).T[:modes] for row in noisy], axis=0)

    def agree(*results):
        """Each side has a mode that follows each tone."""
        return all(np.corrcoef(tones, rows)[:2, 2:].max(axis=1).min() > 0.8 for rows in results)

    ours = partial(nightpulse.eemd, x, trials=trials, noise=noise, sifts=sifts, max_imfs=modes, threads=1)
    yield Race("Ensemble EMD, 1 h at 4 Hz", 15, ours, {"PyEMD": with_pyemd, "emd": with_emd}, agree)


def lyapunov():
    samples = pulse_wave(30)

    def with_nolds():
        # Four coordinates two samples apart, as ours. It is the same kind of method: local linear maps.
        return nolds.lyap_e(samples, emb_dim=7, matrix_dim=4, tau=1 / FS).max()

    def agree(own, other):
        """The two choose neighbours differently, so only the sign and the order of magnitude compare."""
        return own > 0 and 0.1 < other / own < 10

    ours = partial(nightpulse.largest_lyapunov, samples, FS)
    yield Race("Lyapunov exponent, 30 s", 50, ours, {"nolds": with_nolds}, agree)


RACES = {races.__name__: races for races in (variability, entropy, eemd, lyapunov)}


def seconds_a_call(function):
    start, calls = time.process_time(), 0
    while (taken := time.process_time() - start) < SHORTEST_ROUND_S:
        function()
        calls += 1
    return taken / calls


def run(race):
    """Print a row for each peer, and return whether all is well."""
    sides = {"nightpulse": race.ours, **race.peers}
    results = {name: side() for name, side in sides.items()}  # also the warm-up: imports, Numba, caches
    rounds = pd.DataFrame(
        [{name: seconds_a_call(side) for name, side in sides.items()} for _ in range(ROUNDS)]
    )
    best_ms = 1000 * rounds.min()
    verdicts = []
    for peer in race.peers:
        ratio = best_ms[peer] / best_ms["nightpulse"]
        agreed = race.agree(results["nightpulse"], results[peer])
        verdicts.append("RESULTS DISAGREE" if not agreed else "met" if ratio >= race.target else "MISSED")
        times = (f"{best_ms['nightpulse']:,.1f}", peer, f"{best_ms[peer]:,.0f}")
        print_row(race.work, *times, f"{ratio:.1f}", race.target, verdicts[-1])
    return set(verdicts) == {"met"}


def print_row(*cells):
    print("| {:<37} | {:>8} | {:<9} | {:>8} | {:>6} | {:>6} | {:<7} |".format(*cells), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=", ".join(RACES))
    chosen = parser.parse_args().rows or RACES
    if unknown := set(chosen) - set(RACES):
        parser.error(f"there is no row {unknown.pop()!r}; choose from {', '.join(RACES)}")
    warnings.filterwarnings("ignore", module="emd|neurokit2|nolds")
    print(f"CPU time on one thread, best of {ROUNDS} after a warm-up; {in_use()}\n")
    print_row("Work", "Ours, ms", "Peer", "Peer, ms", "Ratio", "Target", "Verdict")
    print_row(*["---"] * 7)
    with threadpool_limits(1):
        outcomes = [run(race) for name in chosen for race in RACES[name]()]
    sys.exit(not all(outcomes))
