"""A small sound file for each parser, and how it is read."""

import gzip
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
from scipy.io import savemat

import nightpulse
from nightpulse.analyses.overview import describe
from nightpulse.device.flashing.config import read_settings
from nightpulse.formats.edits import read_edits
from nightpulse.study.inputs import Reading
from nightpulse.study.manifest import read_manifest
from support.edf_files import annotations, signal, write_edf
from support.lab_files import labchart_block, write_wfdb

FIXTURES = Path(__file__).parents[1] / "fixtures"
WAVE = (2000 + 300 * np.sin(np.arange(150) / 4)).astype(int)
INTERVALS_MS = (900 + 40 * np.sin(np.arange(60) * 1.4)).astype(int)
STAGES = ["W", "W", "N1", "N2", "N2", "N3", "R", "W"]
NIGHT = datetime(2025, 1, 17, 23, 59, 30)


def recording(path):
    """With every sample loaded, as readers put that off."""
    read = nightpulse.read(path)
    return describe(read, gaps_of=read.channels)


def hypnogram(path):
    night = nightpulse.Recording({"ppg": nightpulse.Channel(np.zeros(240), 1)})
    return nightpulse.read_hypnogram(path).aligned_to(night)


def manifest(path):
    return read_manifest(path, Reading.given(None, None, None, None))


def lines(head, row, values=WAVE, step_s=0.04):
    rows = (
        row.format(
            n=n,
            v=v,
            s=n * step_s,
            ms=1000 * n * step_s,
            ns=round(1e9 * n * step_s) + 6 * 10**17,
            unix=1.7e9 + n * step_s,
            at=NIGHT + timedelta(seconds=n * step_s),
        )
        for n, v in enumerate(values)
    )
    return "\n".join([*([head] if head else []), *rows]) + "\n"


def _edf(path):
    times = [f"+{2 * n}\x14\x14\0+{2 * n}.5\x151\x14Sleep stage W\x14" for n in range(3)]
    write_edf(path, signal("Pleth", WAVE.reshape(3, 50)), annotations(*times), variant="EDF+D")


def _scored_edf(path):
    marks = [f"+{n}\x14\x14\0+{30 * n}\x1530\x14Sleep stage {stage}\x14" for n, stage in enumerate("W2R")]
    write_edf(path, annotations(*marks), variant="EDF+C")


def _workbook(path):
    book = openpyxl.Workbook()
    for row in [("time_s", "ppg"), *((n / 25, int(v)) for n, v in enumerate(WAVE))]:
        book.active.append(row)
    book.save(path)


def _bids(path):
    path.write_bytes(gzip.compress(lines("", "{v}\t1").encode(), mtime=0))
    sidecar = {"SamplingFrequency": 25, "StartTime": 0, "Columns": ["cardiac", "trigger"]}
    path.with_name("sub-1_physio.json").write_text(json.dumps(sidecar))


def _manifest(path):
    path.with_name("a.csv").write_text("rr_ms\n900\n910\n")
    path.write_text("participant,recording,group,age,fs,offset\nP1,a.csv,control,41.5,25,0\n")


_OPENSIGNALS = {
    "A": {
        "sensor": ["BVP"],
        "column": ["nSeq", "A1"],
        "label": ["A1"],
        "sampling rate": 25,
        "date": "2025-1-17",
        "time": "23:59:30.0",
        "resolution": [4, 10],
    }
}
_NSRR = "".join(
    f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{name}</EventConcept>"
    f"<Start>{30 * n}</Start><Duration>30</Duration></ScoredEvent>"
    for n, name in enumerate(["Wake|0", "Stage 2 sleep|2", "REM sleep|5"])
)
SLOW = [96, 95, 255, 0, 93] * 8
# File name: its reader, and its text or a function that writes it.
SAMPLES = {
    "log.npl": (recording, lambda path: path.write_bytes((FIXTURES / "format_1.npl").read_bytes()[:6000])),
    "gaps.edf": (recording, _edf),
    "night.hea": (recording, lambda path: write_wfdb(path.parent, WAVE)),
    "vectors.mat": (recording, lambda path: savemat(path, {"ppg": WAVE * 1.0, "time": np.arange(150) / 25})),
    "labchart.txt": (recording, labchart_block(WAVE[:70]) + labchart_block(WAVE[70:], 5)),
    "wave.csv": (recording, lines("time_s,ppg", "{s:.2f},{v}")),
    "wave.xlsx": (recording, _workbook),
    "clock.csv": (recording, lines("Time;Pleth (mV)", "{at:%d.%m.%Y %H:%M:%S.%f};{v},5")),
    "comment.txt": (recording, lines("# Sampling Rate (Hz):= 25\n# Labels:= PPG", "{v}")),
    "beats.csv": (recording, lines("beat_time_s", "{v}", np.cumsum(INTERVALS_MS) / 1000)),
    "rr.txt": (recording, lines("", "{v}", INTERVALS_MS)),
    "stamped_rr.csv": (recording, lines("timestamp,rr_ms", "{unix:.1f},{v}", INTERVALS_MS, 0.9)),
    "rate.csv": (recording, lines("time_s,heart_rate", "{s},{v}", SLOW, 5)),
    "ring.csv": (
        recording,
        lines("Time,Oxygen Level,Pulse Rate,Motion", "{at:%H:%M:%S %b %d %Y},{v},60,0", SLOW, 4),
    ),
    "emay.csv": (recording, lines("Date,Time,SpO2(%),PR(bpm)", "{at:%m/%d/%Y,%I:%M:%S %p},{v},60", SLOW, 1)),
    "BVP.csv": (recording, lines("1700000000.00\n64.000000", "{v}.5")),
    "IBI.csv": (recording, lines("1700000000.000000, IBI", "{s:.3f},0.90625", range(40), 0.90625)),
    "polar.hrm": (
        recording,
        lines(
            "[Params]\nVersion=106\nSMode=000000000\nDate=20250117\nStartTime=23:59:30.0\nInterval=238\n\n[HRData]",
            "{v}",
            INTERVALS_MS,
        ),
    ),
    "polar.txt": (
        recording,
        lines(
            "Phone timestamp;sensor timestamp [ns];channel 0;channel 1;channel 2;ambient",
            "{at:%Y-%m-%dT%H:%M:%S.%f};{ns};{v};{v};{v};7",
        ),
    ),
    "shimmer.csv": (
        recording,
        lines("Shimmer_1_Timestamp_Unix_CAL,Shimmer_1_PPG_A13_CAL\nms,mV", "17000000{ms:05.0f},{v}"),
    ),
    "opensignals.txt": (
        recording,
        lines(f"# OpenSignals Text File Format\n# {json.dumps(_OPENSIGNALS)}\n# EndOfHeader", "{n}\t{v}"),
    ),
    "emotibit_PI.csv": (
        recording,
        lines(
            "LocalTimestamp,EmotiBitTimestamp,PacketNumber,DataLength,TypeTag,ProtocolVersion,DataReliability,PI",
            "{unix:.3f},{ms:.0f},{n},1,PI,1,100,{v}",
        ),
    ),
    "sub-1_physio.tsv.gz": (recording, _bids),
    "serial.txt": (recording, lines("Ready", "{at:%H:%M:%S.%f} -> IR={v}, BPM=60")),
    "stages.txt": (hypnogram, lines("", "{v}", STAGES)),
    "stages.csv": (hypnogram, lines("onset,duration,stage", "{s},30,{v}", STAGES, 30)),
    "clock_stages.csv": (hypnogram, lines("Time\tStage", "{at:%H:%M:%S}\t{v}", STAGES, 30)),
    "stages.xml": (hypnogram, f"<PSGAnnotation><ScoredEvents>{_NSRR}</ScoredEvents></PSGAnnotation>"),
    "stages.edf": (hypnogram, _scored_edf),
    "pvt.csv": (nightpulse.vigilance, lines("trial,rt_ms", "{n},{v}", INTERVALS_MS // 3)),
    "edits.csv": (read_edits, (FIXTURES / "edits_1.csv").read_text()),
    "manifest.csv": (manifest, _manifest),
    "config.json": (
        lambda path: read_settings(path.read_bytes(), path.name),
        (FIXTURES / "config_1.json").read_text(),
    ),
    "model.json": (nightpulse.read_stager, (FIXTURES / "stager_v1" / "model.json").read_text()),
}


def written(name, folder):
    content, path = SAMPLES[name][1], folder / name
    content(path) if callable(content) else path.write_text(content, encoding="utf-8")
    return path
