"""Text files, whatever encoding and line ends they were saved with."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from nightpulse.errors import InputError

_HEAD_BYTES = 65536
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PADDING = "\x00\x1a"  # a logger's unfilled last block, and the DOS end-of-file mark


def looks_like_text(head: bytes) -> bool:
    """Whether a file's first bytes could be text."""
    text = head.decode(_wide_encoding(head) or "latin-1", errors="replace").rstrip(_PADDING)
    return bool(text) and len(_CONTROL.findall(text)) <= len(text) // 1000


def read_text(path: Path) -> str:
    """A file's text, without a byte-order mark and with every line end as a line feed."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            if head and not looks_like_text(head):
                raise InputError(f"{path} is not a text file. Export it as CSV or plain text.")
            text = _decode(head + file.read()).lstrip("\ufeff").rstrip(_PADDING)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check its name and folder."
        ) from None
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero in every other byte."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):  # first: one begins like UTF-16's
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[:512:2].count(0), head[1:512:2].count(0)
    if max(even, odd) > len(head[:512]) / 4 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(data: bytes) -> str:
    if wide := _wide_encoding(data):
        return data.decode(wide, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if data.startswith(codecs.BOM_UTF8):
            return data.decode("utf-8", errors="replace")
        return data.decode(_code_page(data[:_HEAD_BYTES]), errors="replace")


def _code_page(head: bytes) -> str:
    """Western text has single accents, too few for a detector. Other scripts have runs of high bytes."""
    if re.search(rb"[\x80-\xff]{4}", head):
        from charset_normalizer import from_bytes

        lines = b"\n".join(line for line in head.splitlines() if not line.isascii())
        pages = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5", "cp1252"]
        if best := from_bytes(lines, cp_isolation=pages).best():
            return best.encoding
    # Where the Mac has its accented letters, Windows has punctuation that no word contains.
    return "mac-roman" if re.search(rb"[A-Za-z][\x80-\x90\x9a\x9d\x9f][a-z]|\x8e[a-z]", head) else "cp1252"
