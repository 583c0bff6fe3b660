import os

import numpy as np
import pytest

from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.formats import export, read
from support.edf_files import signal, write_edf


@pytest.fixture
def source(tmp_path):
    return write_edf(
        tmp_path / "night.edf", signal("Pleth", np.zeros((2, 50))), signal("X", np.zeros((2, 50)))
    )


@pytest.mark.parametrize("name", ["night", "night.npl", "night.csv"])
def test_content_decides_the_format(source, name):
    recording = read(str(source.rename(source.with_name(name))))
    assert (recording.format, recording.name) == ("EDF", name)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.edf", None, "does not exist"),
        ("a.edf", b"", "empty"),
        ("a.EDF", b"words" * 99, "EDF header"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", "known format"),
        ("", None, "folder"),
    ],
)
def test_unusable_files_are_named(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause) as caught:
        read(tmp_path / name)
    assert str(tmp_path / name) in str(caught.value)


def test_options(source):
    recording = read(source, 100, channels={"ppg": "X"})
    assert [(c.role, c.fs) for c in recording.channels.values()] == [(None, 50), ("ppg", 50)]
    assert "100 Hz was not used" in recording.notes[0]


def test_export_never_overwrites_its_source(source, monkeypatch):
    before = source.read_bytes()
    monkeypatch.chdir(source.parent)
    recording = read(source.name)
    os.link(source, "alias.edf")
    monkeypatch.chdir(source.parent.parent)
    for target in (source, source.with_name("alias.edf"), source.parent / "new" / ".." / source.name):
        with pytest.raises(InputError, match="never overwritten"):
            export(recording, target)
    assert source.read_bytes() == before


def test_export_needs_a_known_suffix(source):
    with pytest.raises(InputError, match=r"\.edf, \.bdf, \.csv"):
        export(read(source), source.with_suffix(".xlsx"))


def test_atomic_write_replaces_only_on_success(tmp_path):
    def write(text, *, interrupted):
        with atomic_write(tmp_path / "new" / "a.txt") as temporary:
            temporary.write_text(text)
            if interrupted:
                raise KeyboardInterrupt

    write("whole", interrupted=False)
    with pytest.raises(KeyboardInterrupt):
        write("half", interrupted=True)
    assert {path.name: path.read_text() for path in (tmp_path / "new").iterdir()} == {"a.txt": "whole"}


@pytest.mark.parametrize(
    ("name", "cause"), [("", "is a folder"), ("night.edf/a.csv", "a file stands"), ("x" * 300, "too long")]
)
def test_atomic_write_explains_obstacles(source, name, cause):
    with pytest.raises(InputError, match=cause), atomic_write(source.parent / name):
        pass
