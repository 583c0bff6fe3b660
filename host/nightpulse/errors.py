"""The one exception that means "the input is at fault"."""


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
