"""Processor time of the signed-rank Bayes factor, and how far a grid twice as fine moves it."""

import time
from unittest import mock

import numpy as np

from nightpulse.stats import rank_likelihood
from nightpulse.stats.bayes import log_bayes_signed_rank


def main():
    log_bayes_signed_rank([1, 2], [0, 0])
    for pairs, step in ((30, 1e-9), (500, 1e-9), (500, 0.1)):
        for effect in (0.0, 0.5, 1.0):
            x = np.round(np.random.default_rng(0).normal(effect, 1, pairs) / step)
            start = time.process_time()
            value = log_bayes_signed_rank(x, np.zeros(pairs))
            seconds = time.process_time() - start
            with mock.patch.object(
                rank_likelihood, "CELLS_PER_PAIR", 2 * max(rank_likelihood.CELLS_PER_PAIR, 80 / pairs)
            ):
                change = np.expm1(value - log_bayes_signed_rank(x, np.zeros(pairs)))
            print(f"{pairs} pairs, rounded to {step} SD, effect {effect}: {seconds:.3f} s, {change:+.2%}")


if __name__ == "__main__":
    main()
