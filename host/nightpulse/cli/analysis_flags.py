"""A flag for each option of each analysis, under that analysis's heading in the help."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from nightpulse.options import OPTIONS, STUDY_OPTIONS, AnyOption, Names, Option, Switch, checked_options

Command = Callable[..., None]


def _with_flags(known: Mapping[str, Mapping[str, AnyOption]], command: Command) -> Command:
    """Replace a command's parameter `analysis_options` by the flags, whose checked values then fill it."""
    flags = {
        f"{analysis}_{name}": (analysis, name, option)
        for analysis, own in known.items()
        for name, option in own.items()
    }

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        options: dict[str, dict[str, Any]] = {analysis: {} for analysis in known}
        for key, (analysis, name, option) in flags.items():
            value = arguments.pop(key)
            options[analysis][name] = option.checked(
                ",".join(value) if isinstance(value, list) else value, option.flag
            )
        command(**arguments, analysis_options=checked_options(options, known))

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [parameter for name, parameter in own.items() if name != "analysis_options"]
    parameters += [_parameter(key, analysis, option) for key, (analysis, _, option) in flags.items()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


with_analysis_flags = functools.partial(_with_flags, OPTIONS)
with_study_flags = functools.partial(_with_flags, {**OPTIONS, **STUDY_OPTIONS})


def _parameter(key: str, analysis: str, option: AnyOption) -> inspect.Parameter:
    kind: Any
    default: Any
    words = option.help
    if isinstance(option, Option):
        default, metavar = option.typed, option.metavar
        kind = float | None if default is None else type(default)
        words += f" Takes {option.allowed}." if option.choices else ""
    elif isinstance(option, Switch):
        kind, default, metavar = bool, False, None
    else:  # A list, so that a flag given twice adds up.
        kind, default, metavar = list[str], [], "NAME,..." if isinstance(option, Names) else "NAME=NUMBER,..."
    heading = f"Options of the {analysis} analysis" if analysis in OPTIONS else analysis.capitalize()
    flag = typer.Option(option.flag, metavar=metavar, help=words, rich_help_panel=heading)
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, flag]
    )


class GroupedHelp(TyperCommand):
    """Typer's plain help ignores headings, and its Rich help is slow to load."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                sections.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
