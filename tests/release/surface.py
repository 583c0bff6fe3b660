"""All that a program written against nightpulse may rely on, as plain data.

To freeze a release, run this file with that release installed: `python tests/release/surface.py FILE`.
"""

import dataclasses
import inspect
import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer

sys.path.insert(0, str(Path(__file__).parents[1]))

import nightpulse
from nightpulse.cli import app
from nightpulse.options import OPTIONS
from nightpulse.simulator.cohort import write_cohort
from support.cli import run_cli
from support.manual import PAGES

PEOPLE = 44  # enough for every table of the regression
# These count what happened in one recording, so their keys are data.
TALLIES = {"rejected", "empty"}


def arguments(function):
    """[name, kind, default] of each. Only a plain default has a stable spelling."""
    return [
        [one.name, one.kind.name, None if one.default is one.empty else _spelling(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def _spelling(default):
    return repr(default) if isinstance(default, str | int | float | None) else "..."


def calls():
    """The arguments of each public function, class and method."""
    found = {}
    for name in nightpulse.__all__:
        thing = getattr(nightpulse, name)
        if name != "InputError":
            found[name] = arguments(thing)
        if inspect.isclass(thing):
            methods = inspect.getmembers(thing, inspect.isfunction)
            found |= {f"{name}.{own}": arguments(method) for own, method in methods if own[0] != "_"}
    return found


def attributes():
    """The public names, and those of the objects that they take and give."""
    recording = nightpulse.Recording(
        {"pulse": nightpulse.Channel(np.sin(np.arange(3000) / 7), 50, "", "ppg")}
    )
    logged = nightpulse.read(Path(__file__).parents[1] / "fixtures" / "format_1.npl")
    trained = inspect.get_annotations(nightpulse.train_stager, eval_str=True)["return"]
    stager = inspect.get_annotations(nightpulse.read_stager, eval_str=True)["return"]
    objects = {
        "Recording": recording,
        "Channel": recording.channels["pulse"],
        "Hypnogram": nightpulse.Hypnogram(["W"]),
        "Beats": next(iter(logged.beats.values())),
        "Event": logged.events[0],
        "analyze()": nightpulse.analyze(recording, only="beats"),
        "train_stager()": trained,
        "read_stager()": stager,
    }
    found = {name: [own for own in _members(thing) if own[0] != "_"] for name, thing in objects.items()}
    options = [f"{analysis}.{name}" for analysis, own in OPTIONS.items() for name in own]
    return found | {"nightpulse": sorted(nightpulse.__all__), "OPTIONS": options}


def _members(thing):
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    return sorted({*dir(thing), *(field.name for field in fields)} - {*dir(tuple)})


def imports():
    """The dotted names that the manual shows."""
    dotted = r"`(?:nightpulse\.)?((?:options|analyses|measures|simulator|stats|study)(?:\.\w+)+)"
    return sorted({name for page in PAGES for name in re.findall(dotted, page.read_text(encoding="utf-8"))})


def flags():
    group = typer.main.get_command(app)
    return {
        name: [
            flag + " (required)" * own.required
            for own in command.params
            for flag in (*own.opts, *own.secondary_opts)
        ]
        for name, command in {"nightpulse": group, **group.commands}.items()
    }


def outputs(folder):
    """The columns of each table and the keys of each summary, from runs that between them write all."""
    manifest = write_cohort(folder / "cohort", PEOPLE)
    edf, stages, pvt = (manifest.with_name(f"P01{end}") for end in (".edf", "-stages.csv", "-pvt.csv"))
    log, listed = folder / "night.npl", folder / "beats.csv"
    run_cli("simulate", "-o", log, "--minutes", 12, "--profile", "full")
    times_s = np.cumsum(0.9 + 0.04 * np.sin(1.4 * np.arange(2400)) + 0.05 * np.sin(np.arange(2400) / 40))
    pd.DataFrame({"beat_time_s": times_s.round(3)}).to_csv(listed, index=False)
    runs = {
        "log": ["analyze", log],
        "edf": ["analyze", edf, "--hypnogram", stages],
        "paper": [
            "analyze",
            edf,
            "--hypnogram",
            stages,
            "--method",
            "paper",
            "--only",
            "variability,staging",
        ],
        "beats": ["analyze", listed],
        "study": ["study", manifest, "--estimated-stages", "--jobs", 2],
    }
    found = {}
    for name, command in runs.items():
        run_cli(*command, "-o", folder / name)
        for table in sorted((folder / name).glob("*.csv")):
            found[f"{name}/{table.name}"] = list(pd.read_csv(table, nrows=0))
        found[f"{name}/summary.json"] = keys(json.loads((folder / name / "summary.json").read_bytes()))
    for command, path in (("info", log), ("pvt", pvt)):
        found[f"{command} --json"] = keys(json.loads(run_cli(command, path, "--json").stdout))
    return found


def keys(value):
    """The path to every key, such as `recording/channels/[]/label`."""
    if isinstance(value, list):
        return sorted({f"[]/{path}" for item in value for path in keys(item)})
    if not isinstance(value, dict):
        return []
    below = {key: [] if key in TALLIES else keys(item) for key, item in value.items()}
    return sorted(path for key, own in below.items() for path in (key, *(f"{key}/{rest}" for rest in own)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "manual": {"imports": imports()},
            "calls": calls(),
            "attributes": attributes(),
            "flags": flags(),
        }
        parts["outputs"] = outputs(Path(scratch))
    rows = {
        part: ",\n".join(f"  {json.dumps(name)}: {json.dumps(own)}" for name, own in entries.items())
        for part, entries in parts.items()
    }
    text = ",\n".join(f' "{part}": {{\n{own}\n }}' for part, own in rows.items())
    Path(sys.argv[1]).write_text(f"{{\n{text}\n}}\n", encoding="utf-8")
