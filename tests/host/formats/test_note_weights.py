"""A warning means lost data or doubtful results, so a healthy file has none."""

import pytest

from nightpulse.formats import read
from nightpulse.formats.hypnograms import read_hypnogram
from support.edf_files import signal, write_edf
from support.lab_files import write_text
from support.logs import known_counts, log_of
from support.shared_data import DATA, needs_data


def weighed(found):
    return {(note.kind, note.weight) for note in found.notes}


@pytest.mark.parametrize(("announced", "weight"), [(-1, "fact"), (5, "warning")])
def test_a_wrong_record_count_warns_only_if_records_are_missing(tmp_path, announced, weight):
    path = write_edf(tmp_path / "a.edf", signal("Pleth", [[1, 2]]), records=announced)
    assert weighed(read(path)) == {("repaired_header", weight)}


def test_only_a_damaged_log_warns(tmp_path):
    content = log_of(known_counts(2000))
    (path := tmp_path / "a.npl").write_bytes(content)
    assert not any(weight == "warning" for _, weight in weighed(read(path)))
    path.write_bytes(content[:2000] + bytes(600) + content[2600:])
    assert {("gap", "warning"), ("left_out", "warning")} <= weighed(read(path))


def test_what_a_reader_chooses_is_an_assumption(tmp_path):
    path = write_text(tmp_path / "a.txt", 'rr\n987\n"1,012"\n994\n')
    assert weighed(read(path)) == {("thousands", "assumption"), ("unit", "assumption")}
    path = write_text(tmp_path / "b.txt", "0\n1\n2\n3\n2\n4\n")
    assert weighed(read_hypnogram(path)) == {("epoch_length", "assumption"), ("stage_codes", "assumption")}
    assert ("stage_codes", "fact") in weighed(read_hypnogram(path, "aasm"))


@needs_data
@pytest.mark.parametrize("name", ["formats/nox_a1_psg.edf", "bidmc/bidmc01.edf", "apnea-ecg/a01.beats.csv"])
def test_healthy_recordings_have_no_warning(name):
    assert [note for note in read(DATA / name).notes if note.weight == "warning"] == []
