"""Plotly's labels as plain text."""

from __future__ import annotations

import html
import re

_EMPHASIS = re.compile(r"</?[bi]>")
# XML cannot hold these, nor UTF-8 the surrogates that stand for a file name's stray bytes.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def plain(label: object) -> str:
    """The reverse of `literal`, without the report's own tags."""
    text = _EMPHASIS.sub("", "" if label is None else str(label)).replace("<br>", "\n")
    return writable(html.unescape(text))


def writable(text: str) -> str:
    return _UNWRITABLE.sub("\N{REPLACEMENT CHARACTER}", text)


def title_of(part: dict[str, object]) -> str:
    """Of an axis or a colour bar."""
    title = part.get("title")
    return plain(title.get("text") if isinstance(title, dict) else title)
