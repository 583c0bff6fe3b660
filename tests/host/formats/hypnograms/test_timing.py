"""The ways in which tables write the times and names of stages."""

from datetime import datetime, time

import pytest

from nightpulse import InputError, read_hypnogram

RUNS = [("W", 0, 60), ("N1", 60, 90), ("N2", 90, 180), ("N3", 180, 240), ("R", 240, 270), ("W", 270, 300)]
STAGES = [stage for stage, onset, end in RUNS for _ in range(onset, end, 30)]
EPOCHS = [(stage, 30 * i, 30 * i + 30) for i, stage in enumerate(STAGES)]
ZERO_S = 86280  # 23:58


def read(tmp_path, text):
    (tmp_path / "stages.txt").write_text(text, encoding="utf-8")
    return read_hypnogram(tmp_path / "stages.txt")


def clock(seconds, mark=":"):
    at = (ZERO_S + seconds) % 86400
    return f"{at // 3600:02}{mark}{at // 60 % 60:02}{mark}{at % 60:02}"


def table(heading, row, spans):
    return "\n".join([heading, *(row(*span) for span in spans)])


@pytest.mark.parametrize("spans", [RUNS, EPOCHS], ids=["runs", "epochs"])
@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("end,stage", lambda s, a, b: f"{b},{s}"),
        ("end_time,duration,stage", lambda s, a, b: f"{b},{b - a},{s}"),
        ("onset,offset,stage", lambda s, a, b: f"{a},{b},{s}"),
        ("*Duration_sec\t300.0\n*Datafile\tx.edf", lambda s, a, b: f"{s}\t{b}.0"),
        ("Stage\tDuration", lambda s, a, b: f"{s}\t{b}"),
        ("onset,duration_ms,stage", lambda s, a, b: f"{a},{b - a}000,{s}"),
        ("onset,Duration [µs],stage", lambda s, a, b: f"{a},{b - a}000000,{s}"),
        ("onset,duration,stage", lambda s, a, b: f"{a},{b - a}000000,{s}"),
        ("onset,duration,stage", lambda s, a, b: f"{a * 1000},{b - a}000,{s}"),
        ("start,end,stage", lambda s, a, b: f"{a * 1000},{b * 1000},{s}"),
        ("onset,duration,stage", lambda s, a, b: f"{a} s,{b - a}000 ms,{s}"),
        ("onset,duration,stage", lambda s, a, b: f"{a},{b - a}.000,{s}"),
        ("onset;duration;stage", lambda s, a, b: f"{a};{b - a},000;{s}"),
        ("stage,duration", lambda s, a, b: f"{s},{b - a}000"),
    ],
)
def test_elapsed_times(tmp_path, heading, row, spans):
    hypnogram = read(tmp_path, table(heading, row, spans))
    assert (hypnogram.stages, hypnogram.offset_s) == (STAGES, 0)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("", lambda s, a, b: f"{clock(a, '.')};{s}"),
        ("Ora di inizio;Ora di fine;Evento", lambda s, a, b: f"{clock(a, '.')};{clock(b, '.')};{s}"),
        ("End time,Stage", lambda s, a, b: f"{clock(b)},{s}"),
        ("Time,Duration,Stage", lambda s, a, b: f"{clock(a)},00:30,{s}"),
        ("time,stage", lambda s, a, b: f"{(ZERO_S + a) / 86400 % 1:.9f},{s}"),
        ("start,end,stage", lambda s, a, b: f"{(ZERO_S + a) / 86400:.6f},{(ZERO_S + b) / 86400:.6f},{s}"),
    ],
)
def test_clock_times(tmp_path, heading, row):
    hypnogram = read(tmp_path, table(heading, row, EPOCHS))
    assert (hypnogram.stages, hypnogram.clock, hypnogram.offset_s) == (STAGES, time(23, 58), 0)


@pytest.mark.parametrize("last", ["", "1.290;30;N2\n"])
def test_the_order_of_times_proves_thousands_marks(tmp_path, last):
    text = "onset;duration;stage\n0;60;W\n60;1.200;N2\n1.260;30;R\n" + last
    assert read(tmp_path, text).stages == ["W"] * 2 + ["N2"] * 40 + ["R"] + ["N2"] * bool(last)


@pytest.mark.parametrize("cell", ["", "NaN"])
def test_a_damaged_first_row_is_no_heading(tmp_path, cell):
    with pytest.raises(InputError, match="line 2"):
        read(tmp_path, f"epoch,stage\n{cell},W\n2,W\n3,N1\n4,N2\n")


def test_day_numbers_give_the_date(tmp_path):
    text = table("time,stage", lambda s, a, b: f"{45356 + (ZERO_S + a) / 86400:.8f},{s}", EPOCHS)
    hypnogram = read(tmp_path, text)
    assert (hypnogram.stages, hypnogram.start) == (STAGES, datetime(2024, 3, 5, 23, 58))


def test_events_leave_the_stages_alone(tmp_path):
    text = table(
        "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]",
        lambda s, a, b: f"{s}\t{clock(a)}\tSLEEP-{s}\t30\n{s}\t{clock(a + 25)}\tMCAP-A3\t28",
        EPOCHS,
    )
    assert read(tmp_path, text).stages == STAGES
    assert read(tmp_path, "W\nN2\nArousal\nN2\nR\n").stages == ["W", "N2", "N2", "R"]


@pytest.mark.parametrize(
    "names",
    [
        "Veglia,Stadio 1,Fase del sonno N2,Sonno profondo,Sonno REM,Non classificato",
        "Vigilia,Fase 1,Etapa 2,Sueño profundo,Sueño MOR,Desconocido",
        "Wakker,Stadium 1,Slaapstadium 2,Diepe slaap,REM-slaap,Onbekend",
        "Vaken,N1,N2,Djupsömn,REM-sömn,Okänd",
    ],
)
def test_languages(tmp_path, names):
    hypnogram = read(tmp_path, names.replace(",", "\n"))
    assert hypnogram.stages == ["W", "N1", "N2", "N3", "R", "?"]
    assert "left_out" not in [note.kind for note in hypnogram.notes]


def test_a_stage_of_unknown_name_is_warned_of(tmp_path):
    notes = read(tmp_path, "onset,duration,stage\n0,60,W\n60,600,Light\n660,60,R\n").notes
    assert ["'Light'" in note for note in notes if note.weight == "warning"] == [True]


@pytest.mark.parametrize(
    "text",
    [
        "onset,stage\n0,W\n30,W\n94608000,N1\n",
        "time,stage\n2024-03-05 23:00:00,W\n2024-03-05 23:00:30,W\n2031-03-05 23:01:00,N1\n",
        "time,stage\n2024-03-05 23:00:00,W\n2024-03-05 23:00:30,W\n2004-03-05 23:01:00,N1\n",
        "epoch,stage\n1,W\n2,W\n3000000000,N1\n",
    ],
)
def test_years_are_refused_with_their_line(tmp_path, text):
    with pytest.raises(InputError, match=r"line 4 .*14 days"):
        read(tmp_path, text)


def test_minutes_and_seconds_are_not_taken_for_hours_and_minutes(tmp_path):
    rows = [f"{onset // 60:02}:{onset % 60:02},{stage}" for stage, onset, _ in EPOCHS]
    assert list(read(tmp_path, "\n".join(["Elapsed,Stage", *rows])).stages) == STAGES


def test_seconds_beside_a_start_time_are_durations(tmp_path):
    rows = [f"{clock(onset)},{stage.replace('N2', 'light')},{end - onset}" for stage, onset, end in RUNS]
    stages = read(tmp_path, "\n".join(["startTime,level,seconds", *rows])).stages
    assert list(stages) == [stage.replace("N2", "?") for stage in STAGES]


@pytest.mark.parametrize(
    ("heading", "per_epoch", "cause"), [("Start Epoch", 1, "epochs"), ("onset_sample", 3000, "samples")]
)
def test_onsets_that_count_epochs_or_samples_are_refused(tmp_path, heading, per_epoch, cause):
    rows = [f"{onset // 30 * per_epoch},{stage}" for stage, onset, _ in RUNS]
    with pytest.raises(InputError, match=f"counts {cause}"):
        read(tmp_path, "\n".join([f"{heading},Stage", *rows]))
