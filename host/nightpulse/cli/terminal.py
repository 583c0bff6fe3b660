"""Messages and progress. They go to standard error, and are never read as markup."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from nightpulse.notes import WARNING, heaviest_first

_LOGGED_STEPS = 4


def printable(text: str) -> str:
    """Text from a file must not move the cursor or start a new line."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def aligned(rows: Sequence[Sequence[str]], text_columns: int | None = None, gap: int = 2) -> Iterator[str]:
    """Rows as lines. Columns after the first `text_columns` hold numbers, and are flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [*map(str.ljust, row[:text_columns], widths)]
        cells += map(str.rjust, row[len(cells) :], widths[len(cells) :])
        yield (" " * gap).join(cells).rstrip()


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def tell_notes(notes: Iterable[str]) -> None:
    for note in heaviest_first(notes):
        tell(f"{'Warning' if note.weight == WARNING else 'Note'}: {note}")


@contextmanager
def working(title: str) -> Iterator[None]:
    """A spinner on a terminal. It leaves no line behind, so a refusal stands alone."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(printable(title))):
        yield


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done: a bar on a terminal, a few lines in a log."""
    if not sys.stderr.isatty():
        yield _logged_progress(title)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task(printable(title), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
        bar.update(task, completed=1.0)


def _logged_progress(title: str) -> Callable[[float], None]:
    last_step = -1

    def advance(fraction: float) -> None:
        nonlocal last_step
        step = int(fraction * _LOGGED_STEPS)
        if step > last_step:
            last_step = step
            tell(f"{title}: {100 * step // _LOGGED_STEPS} %")

    return advance
