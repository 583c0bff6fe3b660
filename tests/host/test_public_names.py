"""The public names: one list, seen by type checkers too, with the signatures that users rely on."""

import ast
import inspect
from pathlib import Path

import pytest

import nightpulse

# Arguments may be added after these, with defaults.
SIGNATURES = {
    "read": "path, fs=None",
    "read_hypnogram": "path",
    "analyze": "recording, hypnogram=None, only=None, method='default'",
    "detect_beats": "samples, fs, method='default'",
    "sample_entropy": "x, m=2, r=None",
    "approximate_entropy": "x, m=2, r=None",
    "eemd": "x, trials=100, noise=0.2, sifts=10, max_imfs=None, seed=0, threads=None",
    "largest_lyapunov": "x, fs, dimension=4, delay_s=0.05",
    "bayes_paired_t": "x, y",
    "bayes_signed_rank": "x, y",
}


@pytest.mark.parametrize(("name", "signature"), SIGNATURES.items())
def test_fixed_signatures_hold(name, signature):
    fixed = signature.split(", ")
    found = list(inspect.signature(getattr(nightpulse, name)).parameters.values())
    assert [str(one.replace(annotation=one.empty)) for one in found[: len(fixed)]] == fixed
    assert all(one.kind is one.POSITIONAL_OR_KEYWORD for one in found[: len(fixed)])
    assert all(one.default is not one.empty for one in found[len(fixed) :])


def test_a_channel_takes_its_fields_in_order():
    channel = nightpulse.Channel([1.0, 2.0], 25.0, "PU", "ldf")
    assert (list(channel.samples), channel.fs, channel.unit, channel.role) == ([1, 2], 25, "PU", "ldf")


def test_type_checkers_see_the_public_names_and_no_others():
    source = Path(nightpulse.__file__)
    stub = ast.parse(source.with_suffix(".pyi").read_text("utf-8"))
    exported = [node.asname for node in ast.walk(stub) if isinstance(node, ast.alias)]
    assert sorted(exported) == sorted(nightpulse.__all__)
    assert source.with_name("py.typed").is_file()


@pytest.mark.parametrize("name", nightpulse.__all__)
def test_each_name_loads_and_is_documented(name):
    assert name in dir(nightpulse)
    assert getattr(nightpulse, name).__name__ == name
    assert getattr(nightpulse, name).__doc__


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="analyse"):
        _ = nightpulse.analyse
