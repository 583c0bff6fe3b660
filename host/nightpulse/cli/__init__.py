"""The command line: one module a command. Each imports its heavy parts only when it runs."""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from nightpulse import kernels
from nightpulse.cli.analysis_flags import GroupedHelp
from nightpulse.cli.terminal import tell, tell_notes
from nightpulse.errors import InputError, Mistakes
from nightpulse_dsp import VERSION

# In the order of the help. Each is a module here, with a function of the same name.
COMMANDS = (
    *("demo", "simulate", "flash", "doctor", "record"),
    *("info", "export", "analyze", "review", "pvt", "study", "train_stager"),
)
_USE_KERNELS = ("demo", "analyze", "study", "train-stager")
_PATH_MISTAKES = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)
# Typer does not export the class, and its versions keep it in different packages.
_UsageError: Any = typer.BadParameter.__base__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in COMMANDS:
    app.command(cls=GroupedHelp)(getattr(import_module(f"{__name__}.{command}"), command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"nightpulse {VERSION} ({kernels.in_use()})")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Study sleep through the pulse. Start with: nightpulse demo"""
    if context.invoked_subcommand in _USE_KERNELS:
        tell_notes(kernels.slow_path_notes())


def _tell_usage_error(error: Any) -> None:
    message = error.format_message()
    if message.startswith("Usage:"):  # No arguments at all: the help is the answer.
        print(message, file=sys.stderr)
        return
    message = " ".join(message.replace("Value error, ", "").split())
    command = error.ctx.command_path if error.ctx else "nightpulse"
    tell(f"Error: {message}{'' if message.endswith(('.', '?')) else '.'} See: {command} --help")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit with 0, with 2 for a mistake in the input, or with 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Labels need not fit the terminal's encoding.
    try:
        sys.exit(app(args=arguments, prog_name="nightpulse", standalone_mode=False))
    except _UsageError as error:
        _tell_usage_error(error)
        sys.exit(2)
    except InputError as error:
        first, *others = error.lines if isinstance(error, Mistakes) else [str(error)]
        for line in (f"Error: {first}", *(f"  {other}" for other in others)):
            tell(line)
        sys.exit(2)
    except _PATH_MISTAKES as error:
        tell(f"Error: Cannot use {error.filename}: {error.strerror}. Check the path and its permissions.")
        sys.exit(2)
    except OSError as error:
        tell(f"Error: {error}")
        sys.exit(1)
