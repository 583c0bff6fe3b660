"""`--method paper` on a whole night: whose intervals it replaces, and what it withholds."""

import numpy as np
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.measures.beats.paper.rules import wrong_detections
from nightpulse.recording import PulseBeats
from nightpulse.report import render
from nightpulse.report.headlines import headlines
from nightpulse.simulator.body.ecg import beat_shapes
from support.shared_data import DATA, needs_data
from support.signals.hearts import as_list, breathing_heart, rmssd_ms, ventricular
from support.signals.staged_hearts import as_beats

FS = 250
WRONG = "over 10 % wrong peaks"
R_WAVE, T_WAVE = (1, 0, 0.012), (0.2, 0.27, 0.05)
PULSE = [(1, 0.1, 0.07)]
# Successive intervals often differ by over 20 %.
YOUNG_S = breathing_heart(450, depth=0.14, per_minute=16, interval_s=1.1)


def wave(beats_s, bumps=(R_WAVE, T_WAVE), seconds=450):
    time_s = np.arange(round(seconds * FS)) / FS
    return beat_shapes(beats_s, time_s, bumps) + np.random.default_rng(0).normal(0, 0.002, len(time_s))


def recording(samples, role="ecg"):
    return Recording({role: Channel(samples, FS, role=role, polarity=1)})


def by_paper(night, hypnogram=None, only="variability", **settings):
    results = nightpulse.analyze(night, hypnogram, only, "paper", **settings)
    assert not results.summary["failed"]
    return results


def kinds(results):
    return {note.kind for note in results.notes}


def true_rmssd_ms(beats_s):
    return [rmssd_ms(beats_s[beats_s // 90 == epoch]) for epoch in range(5)]


def spiked(beats_s, spikes_s, height):
    apart_s = np.subtract.outer(np.arange(450 * FS) / FS, spikes_s)
    return wave(beats_s) + height * np.exp(-0.5 * (apart_s / R_WAVE[2]) ** 2).sum(axis=1)


@pytest.mark.parametrize("form", [as_list, lambda beats_s: recording(wave(beats_s))], ids=["list", "wave"])
def test_an_ecg_keeps_its_sinus_arrhythmia(form):
    results = by_paper(form(YOUNG_S))
    epochs = results.tables["epochs"]
    assert epochs["rmssd_ms"].tolist() == pytest.approx(true_rmssd_ms(YOUNG_S), rel=0.01)
    assert set(epochs["replaced"]) == {0}
    assert kinds(results) & {"paper_misreads", "paper_keeps_faults", "withheld"} == set()


@pytest.mark.parametrize(
    "night",
    [recording(wave(YOUNG_S, PULSE), "ldf"), Recording({}, beats={"ldf_ear": as_beats(YOUNG_S)})],
    ids=["wave", "list"],
)
def test_a_pulse_has_its_jumps_replaced(night):
    epochs = by_paper(night).tables["epochs"]
    assert (epochs["replaced"] > 3).all()
    assert (epochs["rmssd_ms"] < 0.95 * np.array(true_rmssd_ms(YOUNG_S))).all()


YOUNG_MS = np.round(1000 * np.diff(YOUNG_S)).astype(int)
EMOTIBIT = "LocalTimestamp,EmotiBitTimestamp,PacketNumber,DataLength,TypeTag,ProtocolVersion,DataReliability"
PHONE = "2023-04-07T23:{minute:02}:{second:06.3f};{ms}"
# The heading, a row, and whether the beats are a pulse's.
LISTS = {
    "Empatica": ("1600000000.000000, IBI", "{end_s},{s}", True),
    "EmotiBit": (f"{EMOTIBIT},BI", "1600000{end_s:07.3f},{end_ms},1,1,BI,1,100,{ms}", True),
    "Polar PPI": ("Phone Data RX timestamp;PP-interval [ms]", PHONE, True),
    "Polar RR": ("Phone timestamp;RR-interval [ms]", PHONE, False),
    "headed PPI": ("ppi_ms", "{ms}", True),
    "plain": ("rr_ms", "{ms}", False),
}


def read_list(folder, kind):
    heading, row, _ = LISTS[kind]
    rows = [
        row.format(
            ms=ms, s=ms / 1000, end_ms=end, end_s=end / 1000, minute=end // 60_000, second=end / 1000 % 60
        )
        for ms, end in zip(YOUNG_MS, np.cumsum(YOUNG_MS), strict=True)
    ]
    (folder / "list.csv").write_text("\n".join([heading, *rows]))
    return nightpulse.read(folder / "list.csv")


@pytest.mark.parametrize("kind", LISTS)
@pytest.mark.parametrize("stated", ["auto", "pulse", "ecg"])
def test_a_list_is_a_pulses_by_its_file_or_on_the_users_word(kind, stated, tmp_path):
    night = read_list(tmp_path, kind)
    of_pulse = LISTS[kind][2] if stated == "auto" else stated == "pulse"
    results = by_paper(night, options={"variability": {"listed_beats": stated}})
    twin = Recording({}, beats={"ppg" if of_pulse else "ecg": as_beats(night.beats["beats"].times_s)})
    epochs = results.tables["epochs"]
    assert set(epochs["channel"]) == {"beats"}
    assert set(epochs["replaced"] > 0) == {of_pulse}
    assert epochs["rmssd_ms"].tolist() == pytest.approx(by_paper(twin).tables["epochs"]["rmssd_ms"].tolist())
    told = ["--listed-beats pulse" in note for note in results.notes if note.kind == "listed_as_ecg"]
    assert told == [True] * (stated == "auto" and not of_pulse)


def test_an_optical_list_stays_one_when_lent_merged_or_exported(tmp_path):
    optical = read_list(tmp_path, "Empatica")
    assert (by_paper(Recording({}, beats=optical.beats)).tables["epochs"]["replaced"] > 3).all()
    nightpulse.export(optical, tmp_path / "list.edf")
    again = nightpulse.read(tmp_path / "list.edf")
    assert (type(again.beats["beats"]), again.events) == (PulseBeats, [])
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.1, 450))
    watch = Recording({}, beats={"beats": PulseBeats(*as_beats(beats_s + 0.2))})
    merged = nightpulse.merge(Recording({}, beats={"beats": as_beats(beats_s)}), watch)
    assert [isinstance(beats, PulseBeats) for beats in merged.beats.values()] == [False, True]


def test_the_word_on_lists_leaves_a_recorded_ecg_alone():
    results = by_paper(recording(wave(YOUNG_S)), options={"variability": {"listed_beats": "pulse"}})
    assert set(results.tables["epochs"]["replaced"]) == {0}


def test_a_deep_sinus_arrhythmia_is_no_wrong_detection():
    beats_s = breathing_heart(450, depth=0.3, per_minute=8, interval_s=0.9)
    assert wrong_detections(np.diff(beats_s)).mean() > 0.1
    epochs = by_paper(recording(wave(beats_s))).tables["epochs"]
    assert epochs["rmssd_ms"].tolist() == pytest.approx(true_rmssd_ms(beats_s), rel=0.01)


def test_a_premature_beat_stays_in_an_ecg_with_a_warning():
    beats_s = ventricular(breathing_heart(450), [130])
    results = by_paper(recording(wave(beats_s)))
    assert results.tables["epochs"]["rmssd_ms"].tolist() == pytest.approx(true_rmssd_ms(beats_s), rel=0.03)
    (note,) = (note for note in results.notes if note.kind == "paper_keeps_faults")
    assert note.startswith("1 kept")


def test_an_ecg_that_ends_on_an_r_wave_keeps_its_last_epoch():
    beats_s = breathing_heart(900)
    epochs = by_paper(recording(wave(beats_s, seconds=beats_s[-1]))).tables["epochs"]
    assert epochs["rejected"].tolist() == [""] * 10


@pytest.mark.parametrize(("height", "beats_lost"), [(5, False), (9, True)])
def test_the_height_limit_is_15_percent_of_the_amplitude_not_of_its_square(height, beats_lost):
    beats_s = np.arange(0.5, 450)
    found_s = by_paper(recording(spiked(beats_s, [135.5], height - 1))).tables["beats"]["time_s"]
    assert len(found_s) == 450 - 89 * beats_lost


@pytest.mark.parametrize("offset_s", [0, 30])
def test_an_artefact_costs_its_own_epoch_alone(offset_s):
    beats_s = breathing_heart(450)
    scored = Hypnogram(["N2"] * 13, offset_s=offset_s)
    results = by_paper(recording(spiked(beats_s, [offset_s + 95], 20)), scored)
    assert np.flatnonzero(results.tables["epochs"]["rejected"] != "").tolist() == [1]
    pulse = results.summary["analyses"]["beats"]["ecg"]
    assert pulse["pulse_rate_bpm"] == pytest.approx(60 / np.diff(beats_s).mean(), rel=0.005)
    assert pulse["misread_pct"] == pytest.approx(20, abs=1)
    assert "paper_misreads" in kinds(results)


def alternating_pulse():
    beats_s = breathing_heart(450, depth=0.01, interval_s=0.45)
    return recording(wave(beats_s, PULSE) + 0.2 * wave(beats_s[::2], PULSE), "ppg")


FAILURES = {
    "artefacts": lambda: recording(spiked(breathing_heart(450), np.arange(45, 450, 90), 20)),
    "every other beat": alternating_pulse,
    "T waves": lambda: recording(wave(breathing_heart(450, interval_s=1.5), [R_WAVE, (0.5, 0.5, 0.035)])),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_misread_night_is_withheld(failure):
    night = FAILURES[failure]()
    (label,) = night.channels
    results = by_paper(night, only="variability,apnoea")
    pulse, variability = (results.summary["analyses"][name][label] for name in ("beats", "variability"))
    right = nightpulse.analyze(night, only="variability").summary["analyses"]["beats"][label]
    assert right["pulse_rate_bpm"]
    assert pulse["beats"] != pytest.approx(right["beats"], rel=0.3)
    assert pulse["pulse_rate_bpm"] is None
    assert set(variability["median"].values()) == {None}
    assert "misreads" in pulse["withheld"]
    assert results.tables["beats"]["rate_bpm"].isna().all()
    assert results.tables["epochs"]["mean_rate_bpm"].isna().all()
    assert results.tables["apnoea"]["apnoea"].isna().all()
    assert results.summary["analyses"]["quality"][label]["ectopic_per_h"] is None
    assert "no steady pulse" not in (render(results) + " ".join(headlines(results.summary))).lower()


def test_the_pulsation_frequency_does_not_rest_on_the_detector():
    found = by_paper(alternating_pulse(), only="pulsation").summary["analyses"]["pulsation"]
    assert found["channels"]["ppg"]["median_apf_bpm"] == pytest.approx(60 / 0.45, abs=4)


def test_a_misread_ecg_gives_way_to_the_pulse():
    night = FAILURES["artefacts"]()
    night.channels["ppg"] = Channel(wave(breathing_heart(450), PULSE), FS, role="ppg")
    assert nightpulse.analyses.steps.judged_night(night, method="paper").best_beats[0] == "ppg"


def test_the_user_can_accept_a_misread_epoch():
    results = by_paper(alternating_pulse(), edits=[("ppg", "accept", 90, 180)])
    assert results.tables["epochs"]["rejected"].tolist() == [WRONG, "", WRONG, WRONG, WRONG]
    rated_s = results.tables["beats"].dropna(subset="rate_bpm")["time_s"]
    assert (rated_s.min(), rated_s.max()) == pytest.approx((90, 180), abs=2)


@needs_data
@pytest.mark.parametrize(("name", "given"), [("bidmc25", False), ("bidmc29", True), ("bidmc05", True)])
def test_a_real_ecg_has_the_right_rate_or_none(name, given):
    ecg = nightpulse.read(DATA / f"bidmc/{name}.edf").channels["ECG II"]
    true_s = np.loadtxt(DATA / f"bidmc/{name}.rpeaks.csv", delimiter=",", skiprows=1)[:, 0]
    rate = by_paper(Recording({"ecg": ecg})).summary["analyses"]["beats"]["ecg"]["pulse_rate_bpm"]
    assert rate == (pytest.approx(60 / np.diff(true_s).mean(), rel=0.01) if given else None)


@needs_data
def test_tall_ventricular_beats_do_not_hide_the_others():
    ecg = nightpulse.read(DATA / "bidmc/bidmc03.edf").channels["ECG II"]
    assert len(by_paper(Recording({"ecg": ecg})).tables["beats"]) == pytest.approx(603, rel=0.05)
