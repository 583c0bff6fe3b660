"""The manifest, however it was saved, and its mistakes."""

import numpy as np
import openpyxl
import pytest

from nightpulse.errors import InputError
from nightpulse.study.inputs import Reading
from nightpulse.study.manifest import read_manifest
from support.cohorts.studies import pulse_counts
from support.lab_files import write_wfdb


@pytest.fixture
def written(tmp_path):
    (tmp_path / "data").mkdir()
    for name in "abcd":
        (tmp_path / "data" / f"{name}.edf").write_text(name)

    def write(text, encoding="utf-8"):
        (tmp_path / "m.csv").write_text(text, encoding=encoding)
        return tmp_path / "m.csv"

    return write


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_european_spreadsheet_from_windows(written, encoding):
    text = "My study\n\nParticipant;Recording;Größe;site\n007;data\\a.edf;1,75;Süd\n7;data/b.edf;NA;\n"
    path = written(text, encoding)
    manifest = read_manifest(path)
    assert manifest.nights["night"].tolist() == [4, 5]
    assert manifest.nights["participant"].tolist() == ["007", "7"]
    assert manifest.entries[0].inputs.recording == path.parent / "data" / "a.edf"
    np.testing.assert_array_equal(manifest.nights["Größe"], [1.75, np.nan])
    assert manifest.nights["site"].fillna("none").tolist() == ["Süd", "none"]


def test_a_workbook(written):
    path = written("").with_suffix(".xlsx")
    book = openpyxl.Workbook()
    for row in (["participant", "recording", "age"], [], ["007", "data/a.edf", 41.5], [8, "data/b.edf"]):
        book.active.append(row)
    book.save(path)
    nights = read_manifest(path).nights
    assert nights[["night", "participant"]].values.tolist() == [[3, "007"], [4, "8"]]
    np.testing.assert_array_equal(nights["age"], [41.5, np.nan])


def test_a_rows_settings_override_the_flags_and_do_not_decide_the_separator(written):
    path = written(
        "participant,recording,fs,channel,offset\n"
        "A,data/a.edf,50,ppg=Pleth; ldf=Flux 1,0\n"
        "B,data/b.edf,,ppg=P;ecg=II,\n"
    )
    first, second = (entry.inputs.reading for entry in read_manifest(path, Reading(25.0, offset=9)).entries)
    assert first == Reading(50.0, (("ppg", "Pleth"), ("ldf", "Flux 1")), None, 0.0)
    assert second == Reading(25.0, (("ppg", "P"), ("ecg", "II")), None, 9)


def test_all_mistakes_come_at_once_with_the_rows_of_a_spreadsheet(written):
    path = written(
        "participant,recording,group,fs,remark\n"
        'A,data/a.edf,case,,"two\nlines"\n'
        "\n"
        ",data/b.edf,case\n"
        "B,data/none.edf,case\n"
        "C,data/../data/a.edf,case\n"
        "A,data/c.edf,control\n"
        "D,data/d.edf,Case,fast,1,5\n"
    )
    with pytest.raises(InputError) as refusal:
        read_manifest(path)
    expected = [
        "Row 4: the participant is blank",
        "Row 5: the recording data/none.edf does not exist",
        "Row 6: data/../data/a.edf is the same recording as in row 2",
        "Row 7: participant A is in group 'control' here and 'case' in row 2",
        "Row 8: it has more cells than the header",
        "Row 8: fs must be a number",
        "Row 8: the group 'Case' is written 'case' in row 2",
    ]
    for line, start in zip(str(refusal.value).splitlines()[1:], expected, strict=True):
        assert line.startswith(start)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("subject,recording\nA,data/a.edf\n", "Row 1: there is no column 'participant'"),
        ("participant,recording,age,Age\nA,data/a.edf,1,2\n", "two columns are named 'age'"),
        ("participant,recording\n", "lists no night"),
        ("participant,recording\nA,data\n", "is a folder"),
        ("participant,recording,channel\nA,data/a.edf,Pleth\n", "Row 2: channel takes ROLE=LABEL"),
    ],
)
def test_other_mistakes(written, text, cause):
    with pytest.raises(InputError, match=cause):
        read_manifest(written(text))


def test_two_files_of_one_record_are_one_recording(written, tmp_path):
    write_wfdb(tmp_path, pulse_counts(60))
    stem = next(tmp_path.glob("*.hea")).stem
    with pytest.raises(InputError, match=r"Row 3: .* same recording as in row 2"):
        read_manifest(written(f"participant,recording\nA,{stem}\nB,{stem}.dat\n"))


def test_covariates_keep_out_of_the_way_and_a_typing_slip_is_told(written):
    manifest = read_manifest(
        written("participant,recording,night,age,group\nA,data/a.edf,1,40,case\nA,data/b.edf,2,4o,\n")
    )
    assert manifest.covariates == ("manifest_night", "age")
    assert manifest.nights[["night", "manifest_night"]].values.tolist() == [[2, 1], [3, 2]]
    assert manifest.nights["group"].tolist() == ["case", "case"]
    assert "row 3 holds '4o'" in manifest.notes[0]


@pytest.mark.parametrize(("above", "row"), [("sep=;\n", 2), ('"sep=;"\r\n', 2), ("sep=;\n\n", 3), ("\n", 3)])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sep_line_is_no_row_of_the_spreadsheet(written, above, row, encoding):
    text = f"{above}participant;recording\nA;data/a.edf\n"
    assert read_manifest(written(text, encoding)).entries[0].night == row
    with pytest.raises(InputError, match=f"Row {row + 1}: the recording lost.edf"):
        read_manifest(written(f"{text}B;lost.edf\n", encoding))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,012", "987", "994"], [1012, 987, 994]),
        (["1.234", "45", "60"], [1.234, 45, 60]),
        (["1,234", "4,5", "60"], [1.234, 4.5, 60]),
    ],
)
def test_a_covariates_column_tells_thousands_from_decimals(written, cells, expected):
    rows = [f"{name};data/{name}.edf;{cell}" for name, cell in zip("abc", cells, strict=True)]
    manifest = read_manifest(written("\n".join(["participant;recording;x", *rows])))
    assert manifest.nights["x"].tolist() == expected
    assert bool(manifest.notes) == (expected[0] == 1012)
