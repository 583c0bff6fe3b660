"""The edits file: read however it was typed, and changed without disturbing what its user wrote."""

import openpyxl
import pandas as pd
import pytest

from nightpulse import InputError
from nightpulse.edits import Edit
from nightpulse.formats.edits import read_edits
from nightpulse.formats.edits.reader import read_table
from nightpulse.formats.edits.writer import changed
from support.runtimes import ROOT

HEADER = "channel,action,start_s,end_s\n"
MEANT = [("Pléth 1", "add", 12.345, 12.345), ("Pléth 1", "exclude", 100.0, 1200.5)]
PLAIN = HEADER + "Pléth 1,add,12.345,\nPléth 1,exclude,100,1200.5\n"
FORMS = {
    "plain": PLAIN.encode(),
    "windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "decimal comma": PLAIN.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    "declared": f"sep=;\n{PLAIN.replace(',', ';')}".encode(),
    "no header": PLAIN.removeprefix(HEADER).encode(),
    "units": PLAIN.replace("end_s\n", "end_s\n,,(s),s\n").encode(),
    "pasted": f"```csv\n{PLAIN}```".encode(),
    "remarks": PLAIN.replace("1200.5", '1200.5 # arm\n# ask, "why?\n#Pléth 1,remove,3.5,').encode(),
    "short row": PLAIN.replace("345,", "345").encode(),
    "both times": PLAIN.replace("345,", "345,12.345").encode(),
    "thousands": PLAIN.replace("1200.5", '"1,200.5"').encode(),
    "spaces": 'channel action start_s end_s\n"Pléth 1"  add 12.345\n"Pléth 1" exclude 100 1200.5'.encode(),
    "by hand": (
        "Night 3, checked twice\n\n Note; Action ; Start (s); End (s); Channel\n# weak, early\n"
        "a, b, c; ADD ; 12.345 s; n/a; Pléth 1\n;;;;\n; Exclude; 100; 1200.5; Pléth 1\n"
    ).encode(),
}


def written(folder, content):
    path = folder / "edits.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def meaning(given):
    return [edit[:4] for edit in read_edits(given).rows]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read_and_takes_new_lines(tmp_path, form):
    path = written(tmp_path, FORMS[form])
    assert meaning(path) == MEANT
    table = read_table(path)
    new = [Edit('=a,"b"; c', "remove", 1.234, 1.234), Edit("*", "accept", 2.5, 1234.0)]
    path.write_bytes(changed(FORMS[form], table, new, table.edits.rows[:1]))
    assert meaning(path) == [MEANT[1], *(edit[:4] for edit in new)]
    assert b"'=a" in path.read_bytes()


def test_the_frozen_first_format_is_read():
    assert read_edits(ROOT / "tests/fixtures/edits_1.csv").rows == (
        ("beats", "remove", 40.9766, 40.9766, 2),
        ("beats", "add", 120.5818, 120.5818, 3),
        ("*", "exclude", 190, 260, 4),
        ("beats", "accept", 250, 265.5, 5),
    )


def test_comments_and_notes_stay_when_lines_come_and_go(tmp_path):
    kept = '# by me,  twice\nchannel,action,start_s,end_s,note\na,add,1.5,,"two\nlines"\n'
    path = written(tmp_path, kept + 'a,add,2.5,,"goes\ntoo"\n\n# last')
    table = read_table(path)
    content = changed(path.read_bytes(), table, [Edit("a", "remove", 3, 3)], table.edits.rows[1:])
    assert content.decode() == kept + "\n# last\na,remove,3.0000,,\n"


@pytest.mark.parametrize("rest", ["", "a,add,2.5,\n", 'a,add,2.5,,"fine"\n'])
def test_a_quotation_mark_left_open_swallows_no_edit(tmp_path, rest):
    with pytest.raises(InputError, match="line 2: a quotation mark is left open"):
        read_edits(written(tmp_path, f'{HEADER}a,add,1.5,,"odd\n{rest}'))


def test_an_edit_made_a_comment_is_told_and_a_label_is_none(tmp_path):
    path = written(tmp_path, HEADER + "#a,add,1.5,\n")
    path.write_bytes(changed(path.read_bytes(), read_table(path), [Edit("#1", "add", 2.5, 2.5)]))
    assert meaning(path) == [("#1", "add", 2.5, 2.5)]
    assert "not used (line 2)" in read_edits(path).notes[0]


def test_a_new_line_keeps_the_files_decimal_comma_and_its_bytes(tmp_path):
    content = "channel;action;start_s;end_s;note\na;exclude;40,977;50,125;欠落\n".encode("cp932")
    table = read_table(written(tmp_path, content))
    assert changed(content, table, [Edit("a", "accept", 1, 2)]) == content + b"a;accept;1,0000;2,0000;\n"


def test_a_workbook_a_frame_and_rows_mean_the_same(tmp_path):
    book = openpyxl.Workbook()
    for row in [HEADER.strip().split(","), MEANT[0][:3], MEANT[1]]:
        book.active.append(row)
    book.save(tmp_path / "edits.xlsx")
    frame = pd.read_csv(written(tmp_path, PLAIN))
    for given in (tmp_path / "edits.xlsx", frame, frame.to_dict("records"), [MEANT[0][:3], MEANT[1]]):
        assert meaning(given) == MEANT


def test_an_early_beat_is_not_taken_for_thousands(tmp_path):
    path = written(tmp_path, HEADER + 'a,add,1.234\na,exclude,700,800\na,exclude,900,"1,100"')
    assert [edit[2:] for edit in meaning(path)] == [(1.234, 1.234), (700, 800), (900, 1100)]


@pytest.mark.parametrize("content", ["", "\n", HEADER, "# nothing yet\n", HEADER + HEADER])
def test_a_file_without_edits_has_none(tmp_path, content):
    assert meaning(written(tmp_path, content)) == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a,move,1,", "'move' is no action"),
        (",,ms,ms", "'' is no action"),
        ("a,add,,", "start_s is empty"),
        ("a,add,inf,", "start_s is 'inf'"),
        ("a,add,01:02:03,", "seconds from the recording's start"),
        ("a,add,12,5", "one beat's time"),
        ("a,exclude,12,", "end_s is empty"),
        ("a,exclude,12,5", "not after its start"),
        ("a,exclude,1,5,2,5", "more numbers than columns"),
    ],
)
def test_every_mistake_is_named_with_its_line(tmp_path, line, words):
    with pytest.raises(InputError) as refusal:
        read_edits(written(tmp_path, f"{HEADER}{line}\na,add,3.5\n\n{line}\n"))
    first, second = str(refusal.value).splitlines()
    assert first.startswith("edits.csv, line 2: ")
    assert second.startswith("edits.csv, line 5: ")
    assert words in first


@pytest.mark.parametrize(
    "content", ["beat_time_s\n1.0\n2.0\n", "channel,action,start_ms,end_ms\na,add,1500,\n", "W\nN2\n"]
)
def test_another_table_or_unit_is_refused(tmp_path, content):
    with pytest.raises(InputError, match="is no edits file"):
        read_edits(written(tmp_path, content))
