"""Checks of figures: those in a report's page, and SVG files as a browser sets their text."""

import json
import re

from nightpulse.report.export.vocabulary import not_understood
from support.browser import open_page

_MISPLACED = """source => {
    document.body.innerHTML = source.slice(source.indexOf("<svg"));
    const sheet = document.querySelector("svg").getBoundingClientRect(), found = [];
    const texts = [...document.querySelectorAll("text")]
        .map(one => [one.textContent, one.getBoundingClientRect()]);
    const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
    texts.forEach(([text, box], at) => {
        if (box.left < sheet.left || box.right > sheet.right
            || box.top < sheet.top || box.bottom > sheet.bottom)
            found.push(`${text} is clipped`);
        // A line's box is taller than its letters.
        for (const [other, its] of texts.slice(at + 1))
            if (shared(box, its, "left", "right") > 2 && shared(box, its, "top", "bottom") > 2)
                found.push(`${text} overlaps ${other}`);
    });
    return found;
}"""


def misplaced_text(paths):
    with open_page("about:blank", lambda page: None, "about:|data:", offline=True) as page:
        return [
            f"{path.name}: {fault}"
            for path in paths
            for fault in page.evaluate(_MISPLACED, path.read_text(encoding="utf-8"))
        ]


def not_exportable(page):
    figures = re.findall(r'<script type="application/json">(.*?)</script>', page)
    assert figures
    return [fault for figure in figures for fault in not_understood(json.loads(figure))]
