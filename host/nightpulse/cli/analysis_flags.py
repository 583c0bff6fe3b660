"""A flag for each option of each analysis, under that analysis's heading in the help."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from nightpulse.options import OPTIONS, Option, checked_options

_FLAGS = {
    f"{analysis}_{name}": (analysis, name, option)
    for analysis, own in OPTIONS.items()
    for name, option in own.items()
}


def with_analysis_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter `analysis_options` by the flags, whose checked values then fill it."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        options: dict[str, dict[str, Any]] = {analysis: {} for analysis in OPTIONS}
        for key, (analysis, name, option) in _FLAGS.items():
            options[analysis][name] = option.checked(arguments.pop(key), option.flag)
        command(**arguments, analysis_options=checked_options(options))

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [parameter for name, parameter in own.items() if name != "analysis_options"]
    parameters += [_parameter(key, analysis, option) for key, (analysis, _, option) in _FLAGS.items()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _parameter(key: str, analysis: str, option: Option) -> inspect.Parameter:
    flag = typer.Option(
        option.flag,
        metavar="NAME" if option.choices else "LOW-HIGH" if isinstance(option.default, tuple) else "NUMBER",
        help=option.help + (f" Takes {option.allowed}." if option.choices else ""),
        rich_help_panel=f"Options of the {analysis} analysis",
    )
    annotation = Annotated[type(option.typed), flag]  # type: ignore[valid-type]
    return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=option.typed, annotation=annotation)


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
