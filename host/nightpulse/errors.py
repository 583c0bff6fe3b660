"""The one exception that means "the input is at fault", and how a long list of mistakes is cut short."""


class InputError(ValueError):
    """A mistake in what the user gave. The message names the file, the cause and the remedy.

    The command line prints it without a traceback and exits with status 2.
    """


class Mistakes(InputError):
    """Several mistakes in one message, a line each."""

    def __init__(self, *lines: str) -> None:
        super().__init__(*lines)
        self.lines = lines

    def __str__(self) -> str:
        return "\n".join(self.lines)


def first_few(lines: list[str], shown: int) -> list[str]:
    more = len(lines) - shown
    return lines[:shown] + [f"And {more} more."] * (more > 0)
