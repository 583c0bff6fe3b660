"""Remake the manual's pictures, from the demo's night."""

import base64
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS.parent / "tests"))

from support.browser import open_report  # noqa: E402
from support.cli import run_cli  # noqa: E402
from support.review import press, reviewing  # noqa: E402

WIDTH, HEIGHT = 820, 625  # of each part; the height ends below the first cards, and between two lanes


def report(folder: str) -> None:
    """The top of the report beside the top of its timeline."""
    with open_report(Path(folder, "report.html"), WIDTH) as page:
        parts = []
        for start in ("header", "#timeline .plot"):
            top = page.locator(start).first.bounding_box()["y"]
            clip = {"x": 0, "y": top, "width": WIDTH, "height": HEIGHT}
            parts.append(base64.b64encode(page.screenshot(full_page=True, clip=clip)).decode())
        images = "".join(f'<img src="data:image/png;base64,{part}">' for part in parts)
        page.set_viewport_size({"width": 2 * WIDTH, "height": HEIGHT})
        page.set_content(f'<body style="margin: 0; display: flex">{images}</body>')
        page.screenshot(path=DOCS / "report.png")


def review(folder: str) -> None:
    (log,) = Path(folder).glob("*.npl")
    with (
        reviewing(log, Path(folder, "night-edits.csv")) as server,
        server.page(width=1280, height=860) as page,
    ):
        press(page, "n", "x", "ArrowRight", ".", ".", ".", "d", "ArrowLeft")
        page.screenshot(path=DOCS / "review.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        run_cli("demo", "-o", temporary)
        report(temporary)
        review(temporary)
