import base64

import numpy as np
import pytest

from nightpulse.report.drawing.arrays import evenly_ranked, packed, thinned
from nightpulse.report.drawing.figures import heatmap_lane


@pytest.mark.parametrize("values", [[60.5, np.nan, 72.25], [259_200.001, 259_200.002], [], [1e40, 0]])
def test_packing_keeps_detail_even_beside_a_large_offset(values):
    array = packed(values)
    np.testing.assert_array_equal(np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"]), values)


def test_thinning_keeps_spikes_and_gaps():
    x, y = np.arange(100_000.0), np.sin(np.arange(100_000.0))
    y[[123, 77_777]] = 9, -9
    y[50_000:52_000] = np.nan
    thin_x, thin_y = thinned(x, y, 1000)
    assert len(thin_x) <= 1001
    assert (thin_x[np.nanargmax(thin_y)], thin_x[np.nanargmin(thin_y)]) == (123, 77_777)
    assert list(thin_x[np.isnan(thin_y)]) == [50_000]
    assert len(thinned(x, y * np.nan, 1000)[0]) == 0


def test_ranked_values_keep_the_extremes_and_quartiles():
    assert list(evenly_ranked([np.nan, *range(100, -1, -1)], 5)) == [0, 25, 50, 75, 100]


def test_a_long_heatmap_merges_columns_by_their_maximum():
    (image,) = heatmap_lane("", "Hz", [0, 2, 4, 6, 8], [1], [[1, 5, np.nan, 2, np.nan]], max_columns=3).traces
    np.testing.assert_array_equal(image["x"], [1, 5, 8])
    np.testing.assert_array_equal(image["z"], [[5, 2, np.nan]])
