import pytest

import nightpulse
from nightpulse.recording import Event
from nightpulse.report.folder import save
from support.browser import needs_browser, open_report
from support.signals.pulse_trains import pulse_train

pytestmark = needs_browser

LABELS = ["<script>", "</script><script>alert(1)</script>", "<b>Öra</b> &amp; {{ 1 }}"]


def test_the_report_draws_offline_and_users_text_stays_text(tmp_path):
    wave, _ = pulse_train(60, 100, fs=50)
    channels = {label: nightpulse.Channel(5 + wave, 50, "<i>V</i>", "ppg") for label in LABELS}
    recording = nightpulse.Recording(channels, events=[Event(10, "<img src=x>")], notes=["<img src=y>"])
    report = save(nightpulse.analyze(recording, nightpulse.Hypnogram(["N2"] * 4)), tmp_path)

    with open_report(report, width=390) as page:
        assert page.locator("#summary .card h3").all_text_contents()[1:4] == LABELS
        assert page.locator("#timeline .legendtext").all_text_contents() == LABELS
        captions = page.locator("#beats figcaption").all_text_contents()
        assert [caption.split(": good")[0] for caption in captions] == LABELS
        assert page.locator("#variability summary").all_text_contents() == LABELS
        assert page.locator("#beats .ytitle").all_text_contents() == ["<i>V</i>"] * 3
        assert "<img src=y>" in page.locator("#summary li").all_text_contents()
        assert page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

        assert page.locator("#variability .violinlayer .point").count() > 0

        # Printing draws what was folded away, at the paper's width.
        assert page.locator(".plot:not(:has(.main-svg))").count() > 0
        page.pdf()
        assert page.locator(".plot:not(:has(.main-svg))").count() == 0


def test_the_browser_check_notices_errors_and_requests(tmp_path):
    page = tmp_path / "broken.html"
    page.write_text("<img src='missing.png'><script>console.error('oops')</script>")
    with pytest.raises(AssertionError) as failure, open_report(page):
        pass
    assert "oops" in str(failure.value)
    assert "missing.png" in str(failure.value)
