"""File names that say what a figure shows, and are safe and distinct on any file system."""

from __future__ import annotations

import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Sequence

# A name must not change when a person joins the study.
_COUNTS = re.compile(r"\s*\(n = [\d, ]+\)|: \d+ (people|person)\b.*")
_SIGNS = {"(+)": " plus ", "(\N{MINUS SIGN})": " minus "}  # all that tells some groups apart
_PART_BYTES, _NAME_BYTES = 60, 130


def prefix(section: str) -> str:
    return f"{_slug(section)}_"


def file_names(section: str, places: Sequence[Sequence[str]]) -> list[str]:
    """A name without suffix for each figure of a section, from its headings and title.

    Names that would be alike get a checksum of their wording, which does not depend on their order.
    """
    wordings = [[_COUNTS.sub("", part) for part in place] for place in places]
    names = [_cut(prefix(section) + "_".join(map(_slug, parts)), _NAME_BYTES) for parts in wordings]
    uses = Counter(name.upper() for name in names)  # Windows compares in upper case.
    seen: Counter[str] = Counter()
    distinct = []
    for name, parts in zip(names, wordings, strict=True):
        if uses[name.upper()] > 1:
            name += f"__{zlib.crc32(ascii(parts).encode()):08x}"
        seen[name.upper()] += 1
        distinct.append(name if seen[name.upper()] == 1 else f"{name}-{seen[name.upper()]}")
    return distinct


def _slug(text: str) -> str:
    """Letters and digits of any script, with dashes between the words."""
    for sign, word in _SIGNS.items():
        text = text.replace(sign, word)
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    words = "".join(sign if unicodedata.category(sign)[0] in "LMN" else " " for sign in folded).split()
    return _cut("-".join(words), _PART_BYTES) or "x"


def _cut(name: str, most_bytes: int) -> str:
    """Between two words, if there are any."""
    if len(name.encode()) <= most_bytes:
        return name
    return re.sub("[-_][^-_]*$", "", name.encode()[: most_bytes + 1].decode(errors="ignore"))
