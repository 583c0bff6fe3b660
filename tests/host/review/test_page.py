"""The page in Chromium, as a researcher uses it. Leaving it fails on a console error or outside request."""

import shutil

import numpy as np
import pandas as pd
import pytest

from nightpulse import Channel, Recording, export
from nightpulse.formats.edits import read_edits
from support.browser import needs_browser
from support.cli import run_cli
from support.review import drag, pixel_of, press, reviewing, settle
from support.signals.planted import planted, save

pytestmark = needs_browser
STATE = "async () => (await import('./state.js')).state"
FAILED_REQUEST = ["Failed to load resource"]


def lines(path):
    return [edit[:4] for edit in read_edits(path).rows]


def shown_rmssd(page):
    """Now, and unedited."""
    return page.locator(".rmssd_ms").all_inner_texts()[:2]


@pytest.mark.parametrize(("kind", "false"), [("ecg", (40, 200)), ("ppg", (200,))])
def test_planted_faults_are_found_and_mended_by_key_and_the_analysis_is_then_true(tmp_path, kind, false):
    night, edits = planted(kind, false=false), tmp_path / "edits.csv"
    recording = save(night, tmp_path / "night")
    original, figures = recording.read_bytes(), {}
    with reviewing(recording, edits) as server, server.page() as page:
        for _ in [*night.false_s, *night.missing_s]:
            press(page, "n")
            before, _ = shown_rmssd(page)
            press(page, "a" if "missing" in page.inner_text("#place") else "d")
            figures[int(page.evaluate(STATE)["cursor"] // 90)], unedited = shown_rmssd(page)
            assert unedited == before
        press(page, "n")
        assert page.inner_text("#message") == "No doubtful place is left."
        page.reload()
        settle(page)
        assert f"2 beats added, {len(false)} beat" in page.inner_text("#saved")
    for action, true_s in (("add", night.missing_s), ("remove", night.false_s)):
        assert sorted(own[2] for own in lines(edits) if own[1] == action) == pytest.approx(true_s, abs=0.02)
    run_cli("analyze", recording, "-o", tmp_path / "out", "--edits", edits, "--only", "variability")
    epochs = pd.read_csv(tmp_path / "out/epochs.csv")
    assert epochs["rmssd_ms"].tolist() == pytest.approx(night.true_rmssd_ms(4), rel=0.005)
    assert epochs["usable_pct"][1:].tolist() == [100] * 3
    assert figures == {epoch: f"{epochs['rmssd_ms'][epoch]:.1f}" for epoch in figures}
    assert recording.read_bytes() == original


def test_the_mouse_edits_and_every_step_can_be_undone(tmp_path):
    night, edits = planted("ecg", false=(117,), missing=(120,)), tmp_path / "edits.csv"
    with reviewing(save(night, tmp_path / "night"), edits) as server, server.page() as page:
        page.mouse.click(*pixel_of(page, 120))  # too far out to mean a beat
        settle(page)
        assert (np.diff(page.evaluate(STATE)["span"]), lines(edits)) == (pytest.approx(12), [])
        for time_s in (night.false_s[0], night.missing_s[0] + 0.12):
            page.mouse.click(*pixel_of(page, time_s))
            settle(page)
        drag(page, 124, 122)
        page.keyboard.down("Shift")
        drag(page, 115, 116)
        page.keyboard.up("Shift")
        made = lines(edits)
        assert [own[1] for own in made] == ["remove", "add", "exclude", "accept"]
        assert [own[2] for own in made[:2]] == pytest.approx([*night.false_s, *night.missing_s], abs=0.002)
        assert [*made[2][2:], *made[3][2:]] == pytest.approx([122, 124, 115, 116], abs=0.03)
        press(page, "u", "Control+z", "u")
        assert lines(edits) == made[:1]
        press(page, "y", "Control+Shift+z", "y", "y")
        assert (lines(edits), page.inner_text("#message")) == (made, "There is nothing to redo.")
        for time_s in (night.false_s[0], night.missing_s[0]):  # Each click takes back its own edit.
            page.mouse.click(*pixel_of(page, time_s))
            settle(page)
        page.mouse.click(*pixel_of(page, 123), button="right")
        press(page, "Delete")
        assert lines(edits) == made[3:]


def test_a_bare_list_is_edited_by_keys_alone_and_zooms_to_one_beat(tmp_path):
    night, edits = planted("list", false=(), missing=(120,)), tmp_path / "edits.csv"
    with reviewing(save(night, tmp_path / "night"), edits) as server, server.page() as page:
        press(page, "n", "Shift+ArrowRight", "a", ".", "m", ".", ".", "e", "x")
        added, excluded = lines(edits)
        assert added[:3] == ("beats", "add", pytest.approx(night.true_s[[119, 121]].mean(), abs=1e-3))
        assert (excluded[:2], excluded[2:]) == (
            ("*", "exclude"),
            pytest.approx(night.true_s[[121, 123]], abs=1e-3),
        )
        press(page, *"+" * 12)
        assert np.diff(page.evaluate(STATE)["view"]["span"]) == pytest.approx(0.5)
        press(page, "w", "?")
        assert page.evaluate(STATE)["view"]["span"] == pytest.approx([0, night.true_s[-1]])
        assert "Next doubtful place" in page.inner_text("dialog[open]")


def test_a_stretch_is_decided_only_while_it_is_in_sight_and_chosen(tmp_path):
    with (
        reviewing(save(planted("list"), tmp_path / "night"), edits := tmp_path / "edits.csv") as server,
        server.page() as page,
    ):
        press(page, "n", "ArrowRight", "ArrowRight", "x")
        page.mouse.move(*pixel_of(page, 130))
        page.mouse.down()
        page.mouse.move(*pixel_of(page, 132))
        press(page, "Escape")
        page.mouse.up()
        settle(page)
        assert lines(edits) == []
        press(page, "n", "c")
        assert "1 beat that looked faulty will count" in page.inner_text("#message")


def test_the_wheel_the_intervals_and_the_whole_night_move_the_view(tmp_path):
    with (
        reviewing(save(planted("list"), tmp_path / "night"), tmp_path / "e.csv") as server,
        server.page() as page,
    ):
        (left, _), (right, _) = pixel_of(page, 100), pixel_of(page, 200)
        page.mouse.move(left, top := page.locator("#overview").bounding_box()["y"] + 10)
        page.mouse.down()
        page.mouse.move(right, top)
        page.mouse.up()
        settle(page)
        assert page.evaluate(STATE)["span"] == pytest.approx([100, 200], abs=1)
        drag(page, 150, 130, lane=1)
        assert page.evaluate(STATE)["span"] == pytest.approx([120, 220], abs=1)
        page.mouse.move(*pixel_of(page, 140))
        with page.expect_response("**/view?*"):
            page.mouse.wheel(0, -200)
        assert page.evaluate(STATE)["span"] == pytest.approx([130, 180], abs=1)
        assert lines(tmp_path / "e.csv") == []


def test_a_log_shows_its_stages_and_every_channel(tmp_path):
    run_cli("simulate", "-o", log := tmp_path / "night.npl", "--minutes", 4, "--profile", "full")
    (stages := tmp_path / "stages.txt").write_text("W\nW\nN1\nN2\nN2\nN3\nR\nR\n")
    with (
        reviewing(log, tmp_path / "edits.csv", "--no-browser", "--hypnogram", stages) as server,
        server.page() as page,
    ):
        titles = page.locator(".title > b").all_inner_texts()
        assert [title.split()[0] for title in titles] == [
            "ppg",
            "ldf_finger",
            "ldf_ear",
            "ppg_red",
            "airpack",
            "Intervals",
        ]
        assert page.locator("#overview canvas").count() == 3
        press(page, "ArrowDown", "z", ".", "d")
        assert "Intervals of ldf_finger" in page.inner_text(".intervals")
        assert [own[:2] for own in lines(tmp_path / "edits.csv")] == [("ldf_finger", "remove")]


def test_a_gap_is_drawn_as_one(tmp_path):
    trace = 95 + np.sin(np.arange(600) / 20)
    trace[300:360] = np.nan
    export(Recording({"SpO2": Channel(trace, 1, "%", "spo2")}), tmp_path / "night.csv")
    line_at = """([x, y]) => {
        const canvas = document.querySelector(".lane canvas"), box = canvas.getBoundingClientRect();
        const { data } = canvas.getContext("2d").getImageData(x - box.left, 0, 1, canvas.height - 30);
        return data.some((red, at) => at % 4 === 0 && red < 40 && data[at + 3] > 120);
    }"""
    with reviewing(tmp_path / "night.csv", tmp_path / "edits.csv") as server, server.page() as page:
        assert [page.evaluate(line_at, pixel_of(page, at)) for at in (280, 335, 380)] == [True, False, True]


def test_labels_names_and_notes_stay_text(tmp_path):
    markup = "=<img src=x>"
    night = planted("ecg", seconds=100, false=(), missing=())
    export(Recording({markup: night.recording.channels["ECG"]}), recording := tmp_path / f"{markup}.edf")
    (edits := tmp_path / f"{markup}.csv").write_text(
        "channel,action,start_s,end_s\n<b><img src=y>,add,1.5,\n"
    )
    with (
        reviewing(recording, edits, "--no-browser", "--channel", f"ecg={markup}") as server,
        server.page() as page,
    ):
        press(page, "z", ".", "d")
        assert page.locator("img").count() == 0
        assert page.inner_text("#name") == recording.name
        assert page.inner_text(".title > b >> nth=0") == markup
        assert "line 2: add at 1.5 s in '<b><img src=y>'" in page.text_content("#notes")
    assert f"\n'{markup},remove," in edits.read_text()


def test_a_failed_save_shows_until_it_is_made_good(tmp_path):
    night, folder = planted("list"), tmp_path / "stick"
    with (
        reviewing(save(night, tmp_path / "night"), edits := folder / "edits.csv") as server,
        server.page(expected=FAILED_REQUEST) as page,
    ):
        shutil.rmtree(folder)
        folder.touch()
        press(page, "n", "a", "ArrowRight")
        assert page.inner_text("#trouble").startswith("Not saved (add at 120.6 s): Cannot")
        assert "0 beats added" in page.inner_text("#saved")
        folder.unlink()
        press(page, "ArrowRight", "m", ".", "x")
        assert page.locator("#trouble").is_visible()
        press(page, "r")
        assert page.locator("#trouble").is_hidden()
        assert [own[1] for own in lines(edits)] == ["exclude", "add"]
        server.process.kill()
        server.process.wait()
        press(page, "n", "a")
        assert page.inner_text("#trouble").startswith(
            "Not saved (add at 300.3 s): nightpulse review does not"
        )


def test_a_second_tab_and_a_text_editor_are_followed(tmp_path):
    night, edits = planted("list"), tmp_path / "edits.csv"
    with reviewing(save(night, tmp_path / "night"), edits) as server, server.page() as page:
        other = page.context.new_page()
        other.goto(server.address)
        settle(other)
        press(other, "n", "a")
        other.close()
        page.get_by_text("1 beat added").wait_for()
        saved = edits.read_text()
        edits.write_text(saved + "beats,exclud,10,20\n")
        page.get_by_text("line 3: 'exclud' is no action").wait_for()
        edits.write_text(saved + "beats,exclude,10,20\n")
        page.get_by_text("1 stretch excluded (10 s)").wait_for()
        assert page.locator("#trouble").is_hidden()
