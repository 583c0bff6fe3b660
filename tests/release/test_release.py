"""A program written against a release keeps working: nothing frozen may go, and anything may be added."""

import json
from importlib import import_module
from pathlib import Path

import pytest

from release import surface

FROZEN = {
    path.stem: json.loads(path.read_bytes())
    for path in (Path(__file__).parents[1] / "fixtures").glob("surface_*.json")
}
each_release = pytest.mark.parametrize("release", FROZEN)
_NEEDS_NO_VALUE = ("VAR_POSITIONAL", "VAR_KEYWORD")


def lost(frozen, now):
    return [(name, own) for name, held in frozen.items() for own in held if own not in now.get(name, ())]


def takes_the_old_calls(old, new):
    """Positions and defaults stay, and what is new may be left out."""
    by_position = [one for one in old if one[1] != "KEYWORD_ONLY"]
    defaults = {name: default for name, _, default in new}
    names = {name for name, _, _ in old}
    return (
        [one[:2] for one in new[: len(by_position)]] == [one[:2] for one in by_position]
        and all(name in defaults and default in (None, defaults[name]) for name, _, default in old)
        and all(name in names or default or kind in _NEEDS_NO_VALUE for name, kind, default in new)
    )


def test_the_first_release_is_frozen():
    assert len(FROZEN["surface_0dcac5c"]["attributes"]["nightpulse"]) == 23


@each_release
def test_public_names_and_attributes_stay(release):
    assert lost(FROZEN[release]["attributes"], surface.attributes()) == []


@each_release
def test_what_the_manual_showed_can_still_be_imported(release):
    for name in FROZEN[release]["manual"]["imports"]:
        module, _, own = f"nightpulse.{name}".rpartition(".")
        assert hasattr(import_module(module), own), name


@each_release
def test_arguments_stay(release):
    now = surface.calls()
    frozen = FROZEN[release]["calls"]
    assert [name for name, old in frozen.items() if not takes_the_old_calls(old, now.get(name, []))] == []


@each_release
def test_flags_stay_and_no_new_one_is_required(release):
    frozen, now = FROZEN[release]["flags"], surface.flags()
    assert lost(frozen, now) == []
    assert lost({name: [own for own in now[name] if "required" in own] for name in frozen}, frozen) == []


def test_columns_and_summary_keys_stay(tmp_path):
    now = surface.outputs(tmp_path)
    assert [gone for release in FROZEN.values() for gone in lost(release["outputs"], now)] == []


@pytest.mark.parametrize(
    ("changed", "fine"),
    [
        (lambda path, fs=1, extra=None, *, seed=0: 0, True),
        (lambda path, fs=1, seed=0: 0, True),
        (lambda path="", fs=1, *, seed=0: 0, True),
        (lambda path, extra=None, fs=1, *, seed=0: 0, False),
        (lambda path, fs=2, *, seed=0: 0, False),
        (lambda path, *, fs=1, seed=0: 0, False),
        (lambda path, fs=1: 0, False),
        (lambda path, fs=1, *, extra, seed=0: 0, False),
        (lambda file, fs=1, *, seed=0: 0, False),
    ],
)
def test_a_change_of_arguments_is_judged_by_whether_old_calls_work(changed, fine):
    old = surface.arguments(lambda path, fs=1, *, seed=0: 0)
    assert takes_the_old_calls(old, surface.arguments(changed)) == fine


def test_a_loss_is_noticed_and_an_addition_is_not():
    frozen = {"a.csv": ["x", "y"], "b.csv": ["z"]}
    assert lost(frozen, {"a.csv": ["y", "new"], "c.csv": ["z"]}) == [("a.csv", "x"), ("b.csv", "z")]
