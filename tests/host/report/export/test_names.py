import re

from nightpulse.report.export.names import file_names


def test_a_name_tells_the_place_and_leaves_out_the_counts():
    places = [
        ["Lapses, F (n = 24)", "Median spectrogram, Q4 (n = 6)"],
        ["PPG: 48 people", "LF/HF"],
        ["脈波 Öra"],
    ]
    assert file_names("left_out", places) == [
        "left-out_lapses-f_median-spectrogram-q4",
        "left-out_ppg_lf-hf",
        "left-out_脈波-öra",
    ]


def test_signs_are_spelt_and_a_long_title_ends_with_a_whole_word():
    places = [["FL(+)"], ["FL(\N{MINUS SIGN})"], ["spectrum " * 9]]
    assert file_names("a", places) == ["a_fl-plus", "a_fl-minus", "a_" + "-".join(["spectrum"] * 6)]


def test_names_are_safe_and_distinct_whatever_their_order():
    labels = ["PPG", "ppg", "../ppg", "ppg.", "$", "<", "é", "e\u0301", "a\\b:*?", "波" * 99, "波" * 100]
    places = [[label, label, label] for label in labels]
    names = file_names("beats", places)
    assert len({name.upper() for name in names}) == len(labels)
    assert all(re.fullmatch(r"beats_[\w-]+", name) and len(name.encode()) <= 140 for name in names)
    assert file_names("beats", places[::-1]) == names[::-1]
    assert len(set(file_names("beats", [["same"]] * 3))) == 3
