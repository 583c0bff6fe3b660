import json
import subprocess
import sys

import numpy as np
import pytest

from nightpulse.errors import InputError
from nightpulse.measures.staging.model_file import bundled_stager, read_stager, write_stager
from nightpulse.measures.staging.training import train
from support.frozen_stager import estimates
from support.runtimes import ROOT
from support.signals.staged_hearts import example

FROZEN = ROOT / "tests/fixtures/stager_v1"
MODEL = FROZEN / "model.json"


def test_a_version_1_model_gives_the_stages_it_always_gave():
    """Its weights are arbitrary and touch every feature. If this fails, mend the code: never these files."""
    expected = json.loads((FROZEN / "expected.json").read_text())
    found = estimates(read_stager(MODEL))
    assert found.keys() == expected.keys()
    for name, estimate in found.items():
        assert estimate.stages == expected[name]["stages"].split()
        every_40th = np.array(expected[name]["every_40th"], dtype=float)
        assert estimate.probabilities[::40] == pytest.approx(every_40th, abs=1e-4, nan_ok=True)


def test_a_written_model_reads_back_exactly(tmp_path):
    stager = train([example(0)])
    row = {"set": "Köln", "kind": "beats", "extra": False, "people": 2, "nights": 2, "epochs": np.int64(9)}
    stager.about["agreement"] = [row | {"kappa_3": 0.5, "kappa_4": np.nan, "kappa_5": None}]
    write_stager(stager, tmp_path / "lab.json")
    read = read_stager(tmp_path / "lab.json")
    assert read.about["agreement"] == [row | {"kappa_3": 0.5, "kappa_4": None, "kappa_5": None}]
    assert np.array_equal(*(s.predict(example(1).features).probabilities for s in (stager, read)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_saved_by_an_editor_opens(tmp_path, encoding):
    text = json.dumps(json.loads(MODEL.read_text()), indent=2, sort_keys=True)
    (tmp_path / "lab.json").write_text(text, encoding, newline="\r\n")
    assert np.array_equal(read_stager(tmp_path / "lab.json").transitions, read_stager(MODEL).transitions)


def test_the_bundled_model_credits_its_data_and_needs_no_scikit_learn():
    assert [line.split(", ")[-1] for line in bundled_stager().about["trained_on"]] == [
        *["ODC-By 1.0"] * 2,
        "CC0",
    ]
    script = """
import sys
sys.modules["sklearn"] = sys.modules["scipy"] = None
import numpy as np
from nightpulse.measures.staging.model_file import bundled_stager
from nightpulse.measures.staging.features import heart_features
from nightpulse.recording import Channel
rate = Channel(60 + 5 * np.sin(np.arange(3000) / 50), 1)
assert "?" not in bundled_stager().predict(heart_features(rate, 30 * np.arange(100))).stages
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a stager"),
        (b"\x80\x04\x95\xff", "not a stager"),
        (b'{"version": 1}', "not a stager"),
        (b"[1]", "not a stager"),
        (MODEL.read_bytes()[:-200], "cut short"),
    ],
    ids=["empty", "binary", "other JSON", "list", "truncated"],
)
def test_another_file_is_refused(tmp_path, content, message):
    (tmp_path / "lab.json").write_bytes(content)
    with pytest.raises(InputError, match=f"lab.json is {message}"):
        read_stager(tmp_path / "lab.json")


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "none.json"):
        with pytest.raises(InputError, match="Cannot read"):
            read_stager(path)


def changed(tmp_path, place, value):
    part = document = json.loads(MODEL.read_text())
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    (tmp_path / "lab.json").write_text(json.dumps(document))
    return tmp_path / "lab.json"


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (["version"], 2, "version 2.*Upgrade"),
        (["transitions", 0], [1, 0, 0, 0, 0], "transitions"),
        (["networks", "beats", "centre"], [0.0], "shape"),
        (["networks", "beats", "scale", 3], 0, "scale"),
        (["networks", "beats", "columns", 0], "rate.new", "unknown feature 'rate.new'"),
        (["networks", "beats", "layers", 0, "weights", 2], [1.0], "unequal"),
        (["networks", "beats", "layers", 1, "bias", 2], float("nan"), "not a usable number"),
        (["networks", "beats", "layers"], [], "score per stage"),
        (["fits", 0, "networks"], {"other": 1}, "missing"),
        (["fits", 0, "networks"], {"beats": 1}, "not given"),
        (["fits", 0, "seen"], [False] * 5, "no stage"),
        (["about", "agreement", 0, "kappa_3"], 7, "kappa_3"),
    ],
)
def test_a_damaged_model_is_refused_with_the_cause(tmp_path, place, value, message):
    with pytest.raises(InputError, match=f"lab.json .*{message}"):
        read_stager(changed(tmp_path, place, value))


def places(part, path=()):
    children = (
        part.items() if isinstance(part, dict) else enumerate(part[:1]) if isinstance(part, list) else ()
    )
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


@pytest.mark.parametrize("value", [float("inf"), [[None]], {"a": []}])
def test_nonsense_in_any_place_is_refused(tmp_path, value):
    for place in places(json.loads(MODEL.read_text())):
        with pytest.raises(InputError):
            read_stager(changed(tmp_path, place, value))
