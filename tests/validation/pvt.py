"""The metrics of real vigilance tests, against their definitions in plain Python."""

import math
import statistics
from itertools import combinations

from nightpulse import vigilance
from support.shared_data import DATA
from validation.figures import Figure


def by_definition(path):
    times = [float(line.split()[1]) for line in path.read_text().splitlines()[1:] if line.strip()]
    times = [time for time in times if time >= 100]
    tenth, r = math.floor(len(times) / 10 + 0.5), 0.4 * statistics.pstdev(times)
    pairs = list(combinations(range(len(times) - 5), 2))
    short, long = (
        sum(all(abs(times[i + k] - times[j + k]) < r for k in range(m)) for i, j in pairs) for m in (5, 6)
    )
    return {
        "trials": len(times),
        "median_rt_ms": statistics.median(times),
        "mean_rrt": 1000 / statistics.harmonic_mean(times),
        "slowest_10_ms": statistics.mean(sorted(times)[-tenth:]),
        "fastest_10_ms": statistics.mean(sorted(times)[:tenth]),
        "lapses": sum(time >= 500 for time in times),
        "sample_entropy": math.log(short / long) if long else None,
    }


def _same(found, expected):
    return found is expected if None in (found, expected) else math.isclose(found, expected, rel_tol=1e-6)


def pvt():
    tests = [(vigilance(path), by_definition(path)) for path in sorted(DATA.glob("pvt/sub-*"))]
    figures = []
    for name in tests[0][1]:
        same = sum(_same(found[name], expected[name]) for found, expected in tests)
        figures.append(Figure(f"`{name}`: files that match an independent computation", same, 0, len(tests)))
    defined = sum(expected["sample_entropy"] is not None for _, expected in tests)
    yield [*figures, Figure(f"Files with a defined sample entropy, of {len(tests)}", defined, 0, least=1)]
