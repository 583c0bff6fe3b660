"""The CSV holds what was given to the drawing helpers, and not what they leave of it for the page."""

import numpy as np
import pytest

from nightpulse.report.drawing.detail import in_full
from nightpulse.report.drawing.figures import Lane, heatmap_lane, stack, trace
from nightpulse.report.drawing.plots import Bracket, band, violins, xy
from nightpulse.report.drawing.spectrogram import coloured, decibels
from nightpulse.report.export.numbers import numbers_of


def test_a_long_line_is_complete_and_exact_while_the_page_thins_it():
    x, y = np.arange(5000) / 7, np.random.default_rng(0).normal(size=5000)
    with in_full():
        figure = xy(
            [trace("<b>a & b", x, y, 100)], "Time (s)", "Flow (<l>/s)", shapes=[band(1, 2, name="HF")]
        )
    table = numbers_of(figure)
    assert list(table) == ["series", "kind", "x: Time (s)", "x_end", "y: Flow (<l>/s)"]
    assert table["y: Flow (<l>/s)"][:-1].tolist() == y.tolist()
    assert table["x: Time (s)"][:-1].tolist() == x.tolist()
    assert table.iloc[0, :2].tolist() == ["<b>a & b", "line"]
    assert table.iloc[-1, :4].tolist() == ["HF", "shaded", 1, 2]
    assert len(trace("a", x, y, 100)["x"]) <= 100


def test_violins_give_every_value_the_means_and_the_brackets_by_name():
    groups = {"a<": [3, 1, np.nan, 2, 6], "none": [], "one": [0.1]}
    with in_full():
        table = numbers_of(violins(groups, "Group", "ms", {}, 2, [Bracket(0, 2, "p < 0.001")]))
    values, means, brackets = (table[table["kind"] == kind] for kind in ("value", "point", "bracket"))
    assert values["x: Group"].tolist() == ["a<"] * 4 + ["one"]
    assert values["y: ms"].tolist() == [3, 1, 2, 6, 0.1]
    assert means["x: Group"].tolist() == list(groups)
    np.testing.assert_allclose(means["y: ms"], [3, np.nan, 0.1])
    np.testing.assert_allclose(means["standard_error"], [(14 / 3) ** 0.5 / 2, np.nan, np.nan])
    assert brackets[["x: Group", "x_end", "label"]].to_numpy().tolist() == [["a<", "one", "p < 0.001"]]
    assert len(table) == 9


def test_a_spectrogram_is_neither_merged_nor_clipped_nor_rounded():
    power = np.array([[1e-9, 0.5, np.nan], [100, 1, 0]])
    with in_full():
        lane = heatmap_lane("ppg", "Hz", [10, 20, 30], [1, 2], decibels(power, 40), max_columns=1)
        lane.traces[0] |= coloured(lane.traces[0]["z"], 40, "Power (dB)", top_db=5)
        table = numbers_of(stack([lane], 0, 40))
    assert table["x: Time from the start (s)"].tolist() == [10, 10, 20, 20, 30, 30]
    assert table["y: Hz"].tolist() == [1, 2] * 3
    np.testing.assert_allclose(table["z: Power (dB)"], [-85, 25, 5 - 3.010299956639812, 5, np.nan, -np.inf])


def test_lanes_keep_their_own_units_and_the_names_of_their_levels():
    stages = {"tickvals": [0, 1], "ticktext": ["N2", "W"]}
    with in_full():
        lanes = [
            Lane("Stage", "stage", [trace("stage", [0, 600], [1, 0])], axis=stages),
            Lane("Rate", "1/min", [trace("ppg", [30], [61.5])]),
        ]
        table = numbers_of(stack(lanes, 0, 600))
    assert table["x: Time from the start (min)"].tolist() == pytest.approx([0, 10, 0.5])
    assert table[["lane", "y", "y_title"]].to_numpy().tolist() == [
        ["Stage", "W", "stage"],
        ["Stage", "N2", "stage"],
        ["Rate", 61.5, "1/min"],
    ]


def test_the_two_edges_of_a_band_are_told_apart():
    edge = {"line": {"width": 0}}
    with in_full():
        lines = [
            trace("a", [0], [1], **edge),
            trace("a", [0], [3], fill="tonexty", **edge),
            trace("a", [0], [2]),
        ]
        table = numbers_of(xy(lines, "", ""))
    assert dict(zip(table["kind"], table["y"], strict=True)) == {"band from": 1, "band to": 3, "line": 2}
