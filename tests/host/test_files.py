import errno
import os

import pytest

from nightpulse.errors import InputError
from nightpulse.files import atomic_write


@pytest.fixture
def target(tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes(b"old")
    return path


def test_the_content_is_on_the_disk_before_it_takes_the_name(target, monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.fstat(file).st_size, target.read_bytes())))
    with atomic_write(target) as temporary:
        temporary.write_bytes(b"newer")
    assert seen == [(5, b"old")]
    assert target.read_bytes() == b"newer"


def test_a_disk_that_fails_at_the_last_moment_keeps_the_old_file(target, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match="No space left"), atomic_write(target) as temporary:
        temporary.write_bytes(b"newer")
    assert [path.read_bytes() for path in target.parent.iterdir()] == [b"old"]
