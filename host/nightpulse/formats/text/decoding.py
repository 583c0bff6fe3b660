"""Text files, whatever encoding and line ends they were saved with, and gzipped or not."""

from __future__ import annotations

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

from nightpulse.errors import InputError

_HEAD_BYTES = 65536
_GZIP_MARK = b"\x1f\x8b\x08"
# Real signals pack by a factor of 3 to 20. Far beyond that, a small file would claim the whole memory.
_FREE_UNPACKED_BYTES, _MAX_PACKING = 2**25, 100
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PADDING = "\x00\x1a"  # a logger's unfilled last block, and the DOS end-of-file mark


def looks_like_text(head: bytes) -> bool:
    """Whether a file's first bytes could be text."""
    text = head.decode(_wide_encoding(head) or "latin-1", errors="replace").rstrip(_PADDING)
    return bool(text) and len(_CONTROL.findall(text)) <= len(text) // 1000


def read_head(path: Path) -> bytes:
    """A file's first bytes, unpacked if it is gzipped."""
    return _read_bytes(path, _HEAD_BYTES)


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_GZIP_MARK)) == _GZIP_MARK


def unpacked_name(path: Path) -> Path:
    """The path without its `.gz`, for those who judge by suffix or stem."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def read_text(path: Path) -> str:
    """A file's text, without a byte-order mark and with every line end as a line feed."""
    try:
        head = read_head(path)
        if head and not looks_like_text(head):
            raise InputError(f"{path} is not a text file. Export it as CSV or plain text.")
        return as_text(_read_bytes(path))
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check its name and folder."
        ) from None


def as_text(data: bytes) -> str:
    """What `read_text` makes of these bytes."""
    text = _decode(data).lstrip("\ufeff").rstrip(_PADDING)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def without_invisible(text: str) -> str:
    """Pasting leaves characters of no width, which no user can see to remove."""
    return re.sub("[\u200b\u2060\ufeff]", "", text)


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _read_bytes(path: Path, count: int | None = None) -> bytes:
    with path.open("rb") as file:
        if not file.peek(len(_GZIP_MARK)).startswith(_GZIP_MARK):
            return file.read(count)
        limit = max(_FREE_UNPACKED_BYTES, _MAX_PACKING * path.stat().st_size)
        pieces: list[bytes] = []
        try:
            with gzip.open(file) as unpacked:
                if count is not None:
                    return unpacked.read(count)
                while piece := unpacked.read(_HEAD_BYTES):
                    pieces.append(piece)
                    if (len(pieces) - 1) * _HEAD_BYTES + len(piece) > limit:
                        raise InputError(
                            f"{path} unpacks to more than {_MAX_PACKING} times its size. "
                            "If that is right, unpack it yourself and give the result."
                        )
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{path} is a damaged or cut gzip file. Copy or download it again.") from None
        return b"".join(pieces)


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
