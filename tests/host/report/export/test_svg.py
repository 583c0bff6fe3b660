"""Things are drawn where their numbers say, and text stays text."""

import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from nightpulse.report.drawing.detail import in_full
from nightpulse.report.drawing.figures import Lane, heatmap_lane, stack, trace
from nightpulse.report.drawing.plots import Bracket, band, violins, xy
from nightpulse.report.export.svg import drawn, svg
from nightpulse.report.export.vocabulary import not_understood
from support.browser import needs_browser
from support.figures import misplaced_text

NAMES = ["$a^2$ & $", "_hidden", "<b>Öra</b>", "=1+1", "脈波 नाड़ी", "&amp;"]


@pytest.fixture(autouse=True)
def _in_full():
    with in_full():
        yield


def texts(picture):
    return [element.text for element in ElementTree.fromstring(picture).iterfind(".//{*}text")]


def named_lines(names):
    return [trace(name, [1, 2], [1, 10 ** (1 + at)], showlegend=True) for at, name in enumerate(names)]


def test_users_text_is_literal_in_titles_legends_and_ticks():
    lines = texts(svg(xy(named_lines(NAMES), NAMES[0], NAMES[2], y_axis={"type": "log"}), "a\x07\udcff<$x$>"))
    assert [lines.count(name) for name in NAMES] == [2, 1, 2, 1, 1, 1]
    assert {"a\ufffd\ufffd<$x$>", "10⁰", "10⁶"} <= set(lines)
    assert set(NAMES) <= set(texts(svg(violins(dict.fromkeys(NAMES, (1, 2)), "", "ms", {}), "")))


def test_the_bytes_depend_neither_on_the_run_nor_on_the_users_settings():
    figure = violins({"a": np.arange(30) ** 2}, "Group", "ms", {})
    first = svg(figure, "Title")
    with matplotlib.rc_context({"font.size": 30, "svg.fonttype": "path", "axes.grid": True}):
        assert svg(figure, "Title") == first
        assert matplotlib.rcParams["font.size"] == 30
    assert b"<dc:date>" not in first


def test_areas_stack_and_bands_follow_their_steps():
    steps = {"line": {"width": 0, "shape": "hv"}, "fillcolor": "#00000030"}
    areas = [trace("", [0, 1, 2], y, stackgroup="a", **steps) for y in ([1, 2, 2], [3, 1, 1])]
    limits = [
        trace("", [0, 1, 2], [5, 6, 6], **steps),
        trace("", [0, 1, 2], [7, 9, 9], fill="tonexty", **steps),
    ]
    (axes,) = drawn(xy(areas + limits, "x", "y"), "").axes
    points = [(0.9, 0.5), (0.9, 1.5), (0.9, 3.9), (1.1, 1.5), (1.1, 3.9), (0.9, 5.5), (1.1, 5.5), (1.1, 8.9)]
    inside = [[patch.get_path().contains_point(point) for patch in axes.patches] for point in points]
    assert [row.index(True) if any(row) else None for row in inside] == [0, 1, 1, 0, None, 2, None, 2]


def test_ranges_shapes_and_error_bars_are_in_the_axes_own_units():
    figure = xy(named_lines("a"), "x", "y", y_axis={"type": "log", "range": [-1, 2]}, shapes=[band(1.2, 1.5)])
    (axes,) = drawn(figure, "").axes
    assert axes.get_ylim() == pytest.approx((0.1, 100))
    corners = axes.transData.inverted().transform(axes.patches[0].get_window_extent())
    np.testing.assert_allclose(corners, [[1.2, 0.1], [1.5, 100]])
    (axes,) = drawn(violins({"a": [], "b": [1, 3]}, "", "ms", {}), "").axes
    assert axes.containers[0].lines[2][0].get_segments()[-1].tolist() == [[1, 1], [1, 3]]


def test_lines_that_differ_get_a_legend_and_a_heatmap_its_scale():
    lines = [trace(name, [0, 1], [0, 1], line={"color": name}) for name in ("red", "blue")]
    lanes = [Lane("Two", "V", lines), Lane("One", "V", [trace("alone", [0, 1], [0, 1])])]
    lanes.append(heatmap_lane("Image", "Hz", [0, 1], [1], [[-70, -30]], scale_title="Power (dB)"))
    shown = texts(svg(stack(lanes, 0, 1), ""))
    assert {"red", "blue", "Two", "One", "Image", "Power (dB)", "\N{MINUS SIGN}60"} <= set(shown)
    assert "alone" not in shown


@pytest.mark.parametrize(
    ("style", "layout", "told"),
    [
        ({"type": "pie"}, {}, "the trace type pie"),
        ({"connectgaps": True}, {}, "scatter.connectgaps"),
        ({"line": {"shape": "spline"}}, {}, "scatter.line.shape = spline"),
        ({"marker": {"color": ["red", "blue"]}}, {}, "an array as scatter.marker.color"),
        ({"text": ["SpO<sub>2</sub>"]}, {}, "the tag <sub> in scatter.text"),
        ({}, {"shapes": [band(0, 1) | {"type": "circle"}]}, "layout.shapes.type = circle"),
        ({}, {"yaxis2": {"overlaying": "y"}}, "layout.yaxis2.overlaying"),
    ],
)
def test_what_would_be_dropped_is_named(style, layout, told):
    assert not_understood(xy([trace("a", [0], [0], **style)], "x", "y", **layout)) == [told]


@needs_browser
def test_long_names_are_neither_clipped_nor_overlap(tmp_path):
    long = [f"{number} WOMEN WITH SEVERE apnoea and a long name" for number in range(7)]
    brackets = [Bracket(left, right, "p = 0.0012") for right in range(7) for left in range(right)]
    lanes = [Lane(name, "arbitrary units a minute", named_lines(long), 50) for name in long[:3]]
    figures = [
        violins(dict.fromkeys(long, (1e-9, 2e-9)), long[0], long[1], {}, brackets=brackets),
        violins(dict.fromkeys(["睡眠時無呼吸症候群の患者", "対照群の健康な参加者"], (1, 2)), "", "ms", {}),
        xy(named_lines(long), long[0], long[1], x_axis={"range": [259_200, 259_200.5]}),
        stack(lanes, 0, 2),
    ]
    for number, figure in enumerate(figures):
        (tmp_path / f"{number}.svg").write_bytes(svg(figure, long[0] * 2))
    assert misplaced_text(sorted(tmp_path.glob("*.svg"))) == []
    (tmp_path / "bad.svg").write_text(
        '<svg width="99" height="99"><text y="50">a</text><text y="52">b</text></svg>'
    )
    assert misplaced_text([tmp_path / "bad.svg"]) == ["bad.svg: a overlaps b"]


@pytest.mark.parametrize("low", [1e-7, 0.11, 1, 2.1, 5.5, 3e5])
@pytest.mark.parametrize("ratio", [1, 1.01, 2, 4, 5, 7, 30, 1e4])
def test_a_logarithmic_axis_of_any_length_has_true_ticks(low, ratio):
    line = trace("a", [low, low * ratio], [low, low * ratio])
    (axes,) = drawn(xy([line], "x", "y", 180, {"type": "log"}, {"type": "log"}), "").axes
    for axis in (axes.xaxis, axes.yaxis):
        first, last = axis.get_view_interval()
        ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
        shown = {at: label.get_text() for at, label in ticks if first <= at <= last}
        assert len(shown) >= 2
        for at, text in shown.items():
            typed = re.sub("^10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "1e", text).replace("\N{MINUS SIGN}", "-")
            typed = typed.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))
            assert float(typed) == pytest.approx(at, rel=1e-6)
