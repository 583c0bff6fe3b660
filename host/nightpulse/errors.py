"""The one exception that means "the input is at fault"."""


class InputError(ValueError):
    """A mistake in what the user gave. The message names the file, the cause and the remedy.

    The command line prints it without a traceback and exits with status 2.
    """
