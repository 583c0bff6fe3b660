import json

import pytest

from nightpulse import InputError, vigilance
from nightpulse.cli import main

PEBL = "sub,block,trial,ISI,ISIbin,abstime,rt,type\n" + "".join(
    f"s1,1,{n},2500.5,2000,{n}000,{end}\n"
    for n, end in enumerate(["250,2", "-900,1", "500,3", "120,1", "1000,3"], 1)
)


def score(tmp_path, text):
    path = tmp_path / "test.csv"
    path.write_text(text)
    return vigilance(path)


@pytest.mark.parametrize(
    "text",
    [
        PEBL,
        PEBL.split("\n", 1)[1].replace(",", " "),
        "250\n-900\n500\n99\n1000\n",
        "250, -900, 500, 99, 1000",
        "0,25\n0\n0,5\n0,099\n1,0\n",
        "trail\tresoonse_time\n1\t250\n2\t6\n3\t500\n4\t71\n5\t1000\n6\tn/a\n",
        "Versuch;Zeit (s)\n1;0,25\n2;0\n3;0,5\n4;0,05\n5;1\n",
    ],
)
def test_every_layout_gives_the_same_figures(tmp_path, text):
    test = score(tmp_path, text)
    assert (test["trials"], test["false_starts"], test["lapses"]) == (3, 2, 2)
    assert (test["fastest_10_ms"], test["median_rt_ms"], test["slowest_10_ms"]) == (250, 500, 1000)
    assert test["mean_rrt"] == pytest.approx(7 / 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no reaction times"),
        ("id,mean_rt\n1,250\n2,300\n", "no reaction times"),
        ("250\n0.3\n280\n", "line 2: the unit"),
        ("rt_s\n250\n280\n", "line 2: the unit"),
        ("250\noops\n280\n", "line 2: 'oops'"),
        ("1\n2\n2\n", "codes"),
        ("250\n#REF!\n280\n", "line 2: '#REF!'"),
        (PEBL.replace(",1000,3", ',"1,000",3'), "line 6: the unit"),
        (PEBL.replace("s1", "s2", 1), "2 participants"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        score(tmp_path, text)


@pytest.mark.parametrize(("text", "reason"), [("300\n" * 20, "equal"), ("50\n-20\n60\n", "has 0")])
def test_an_empty_entropy_has_a_reason(tmp_path, text, reason):
    test = score(tmp_path, text)
    assert test["sample_entropy"] is None
    assert reason in test["sample_entropy_reason"]


def test_a_bad_file_hides_no_other(tmp_path, capsys):
    (tmp_path / "good.csv").write_text(PEBL)
    with pytest.raises(SystemExit, match="2"):
        main(["pvt", str(tmp_path / "absent.csv"), str(tmp_path / "good.csv"), "--json"])
    printed = capsys.readouterr()
    bad, good = json.loads(printed.out)
    assert bad["error"] in printed.err
    assert good["median_rt_ms"] == 500
