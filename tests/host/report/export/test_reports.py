"""Every figure of the reports can be exported, under a name of its own."""

import re

import numpy as np
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.analyses.findings import Findings
from nightpulse.recording import Event
from nightpulse.report import SECTIONS, render, study
from nightpulse.report.export import each_figure
from nightpulse.report.export.numbers import numbers_of, scale_title
from nightpulse.report.export.placing import placed_figures
from nightpulse.report.export.svg import svg
from nightpulse.report.export.vocabulary import not_understood
from nightpulse.study.groups import GROUP_ANALYSES
from support.browser import needs_browser
from support.cohorts import breaths, variability, vigilance
from support.figures import misplaced_text
from support.signals.effort_night import effort_night
from support.signals.seat import drive


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """With every kind of channel."""
    channels = effort_night(10)[0].channels | drive(tmp_path_factory.mktemp("seat"), 1, 2)[1].channels
    channels["SpO2"] = Channel(np.tile([97.0] * 80 + [91.0] * 20, 6), 1, "%", "spo2")
    recording = Recording(channels, events=[Event(10, "lights off")])
    return nightpulse.analyze(recording, Hypnogram(["W"] * 6 + ["N2"] * 14))


@pytest.fixture(scope="module")
def night_figures(night):
    figures = {name: placed for _, name, placed in each_figure(night)}
    assert not night.summary["failed"]
    return figures


@pytest.fixture(scope="module")
def study_figures():
    random = np.random.default_rng(0)
    nights = [breaths.night(row) for row in breaths.draw(random, 12, (0, 9, 0, 20))]
    cohorts = {
        "variability": variability.cohort_from({"rmssd_ms": variability.null_matrix(random, 12) + range(5)}),
        "breaths": breaths.cohort_of(nights, ["patient", "control"] * 6),
        "vigilance": vigilance.cohort(
            vigilance.people(44, effect=1).drop(columns=["Sex", "sample_entropy"]), True
        ),
    }
    figures = {}
    for name, key in (("variability", "stages"), ("breaths", "breaths"), ("vigilance", "vigilance")):
        found = GROUP_ANALYSES[key].run(cohorts[name])
        results = Findings(found.tables, {"analyses": {key: found.summary}}, [], found.plot_data)
        (section,) = (section for section in study.SECTIONS if section.name == name)
        own = placed_figures("study", section, results)
        assert own
        figures |= {f"{name}{number}": placed for number, placed in enumerate(own)}
    return figures


def test_each_figure_of_the_page_is_found_under_its_headings(night, night_figures):
    page = render(night)
    assert len(night_figures) == page.count('<div class="plot"')
    without_figures = {"summary", "quality", "sleep", "staging", "apnoea", "settings"}
    assert {name.split("_")[0] for name in night_figures} == {one.name for one in SECTIONS} - without_figures
    assert night_figures["seat_airpack_spectrum-of-the-breathing"].headings == ("airpack",)
    assert night_figures["timeline_the-recording-on-one-time-axis"].headings == ()
    assert not re.search('"(meta|colorbar)":', page[: page.index("</main>")])


def test_the_export_understands_all_that_the_reports_draw(night_figures, study_figures):
    figures = {name: placed.figure for name, placed in (night_figures | study_figures).items()}
    assert {name: faults for name, figure in figures.items() if (faults := not_understood(figure))} == {}
    assert [name for name, figure in figures.items() if numbers_of(figure).empty] == []


def test_every_heatmap_says_what_its_colours_are(night_figures, study_figures):
    traces = [
        (name, one) for name, own in (night_figures | study_figures).items() for one in own.figure["data"]
    ]
    titles = [(name, scale_title(trace)) for name, trace in traces if trace.get("type") == "heatmap"]
    assert len(titles) > 3
    assert [name for name, title in titles if not title] == []


def test_the_spectrograms_numbers_are_the_power_itself(night, night_figures):
    table = numbers_of(night_figures["pulsation_spectrogram-and-pulsation-frequency"].figure)
    cells_db = table.loc[table["kind"] == "cell"].filter(regex="^z(:|$)").squeeze()
    np.testing.assert_allclose(10 ** (cells_db / 10), night.plot_data["spectrogram"]["power"], rtol=1e-12)


def test_the_intervals_spectra_are_listed_as_power_with_empty_bins_at_zero(night, night_figures):
    tables = [numbers_of(own.figure) for name, own in night_figures.items() if name.startswith("breaths")]
    cells = [table[table["kind"] == "cell"] for table in tables]
    listed = {lane: own for table in cells if len(table) for lane, own in table.groupby("lane")}
    for lane, name in {
        "Hilbert spectrum of the intervals": "hilbert_spectrum",
        "Hilbert spectrum": "rr_hilbert",
        "Short-time Fourier transform": "rr_short_time_fourier",
    }.items():
        power = night.plot_data[name].to_numpy().T.ravel()
        np.testing.assert_allclose(listed[lane]["z: Power (ms² a bin)"], power, rtol=1e-12)
    assert (listed["Hilbert spectrum"]["z: Power (ms² a bin)"] == 0).mean() > 0.5


@needs_browser
def test_no_text_is_clipped_or_overlaps_in_any_kind_of_figure(night_figures, study_figures, tmp_path):
    kinds = {}
    for name, placed in (night_figures | study_figures).items():
        styles = {(trace.get("type"), trace.get("mode"), *trace) for trace in placed.figure["data"]}
        kinds.setdefault((frozenset(styles), *placed.figure["layout"]), (name, placed))
    for name, placed in kinds.values():
        (tmp_path / f"{name}.svg").write_bytes(svg(placed.figure, placed.title))
    assert len(kinds) > 10
    assert misplaced_text(sorted(tmp_path.glob("*.svg"))) == []
