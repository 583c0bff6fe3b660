"""Print the accuracy tables as Markdown, each figure beside its target: `make validate`.

Exit status: 1 if a target is missed, 2 if the real recordings are needed and absent.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.shared_data import DATA, SHARED
from validation import (
    band_powers,
    beats,
    breath_groups,
    breathing,
    edits,
    lyapunov,
    null_cohorts,
    oximetry,
    predictor,
    pulsation,
    pulse_rate,
    pvt,
    seat,
    slpdb_study,
    stage_recovery,
    staging,
)
from validation.apnoea.nights import apnoea
from validation.apnoea.staging import stager_with_apnoea
from validation.figures import markdown
from validation.quality import inputs, rhythm

# Topic: its heading, and what yields its sentences, DataFrames and lists of figures.
REAL = {
    "beats": ("Beats against the ECG", beats.beats),
    "hard-beats": ("Hard pulses, beside NeuroKit2", beats.hard_beats),
    "rhythm": ("Ectopic beats, fibrillation and movement", rhythm.rhythm),
    "inputs": ("Inputs against each other", inputs.inputs),
    "edits": ("Planted faults, found and corrected", edits.edits),
    "pulse-rate": ("Pulse rate from other sensors", pulse_rate.pulse_rate),
    "stage-recovery": ("Measures per stage, from a wave built on real beats", stage_recovery.stage_recovery),
    "breathing": ("Breathing rate", breathing.breathing),
    "pulsation": ("Pulsation frequency", pulsation.pulsation),
    "oximetry": ("An oximeter's file with gaps, and time under 90 %", oximetry.oximetry),
    "band-powers": ("Band powers with missing beats", band_powers.band_powers),
    "pvt": ("Vigilance tests", pvt.pvt),
    "waking-wrist": ("The sleep predictor in people who are awake", predictor.waking_wrist),
    "slpdb-study": ("slpdb as a study", slpdb_study.slpdb_study),
    "apnoea": ("Scored events and the apnoea estimate", apnoea),
    "stager-apnoea": ("The stager with the apnoea estimate", stager_with_apnoea),
    "stager": ("The stager, leaving one person out", staging.people_left_out),  # the slowest
}
SIMULATED = {
    "breath-groups": ("Breath groups", breath_groups.breath_groups),
    "lyapunov": ("Lyapunov exponents", lyapunov.lyapunov),
    "predictor": ("The sleep predictor", predictor.planted),
    "seat": ("The seat's rates", seat.seat),
    "stager-simulated": ("The bundled stager", staging.simulated_sleepers),
    "null-stages": ("False positives of the stage comparison", null_cohorts.stages),
    "null-breaths": ("False positives of the breath study", null_cohorts.breaths),
    "null-vigilance": ("False positives of the vigilance study", null_cohorts.vigilance),
    "uneven-stages": ("Stages in unequal nights with lost signal", null_cohorts.uneven_stages),
    "uneven-breaths": ("Breath groups in unequal nights with lost signal", null_cohorts.uneven_breaths),
    "uneven-vigilance": ("Vigilance with lost oximetry", null_cohorts.uneven_vigilance),
}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "topics",
        nargs="*",
        metavar="TOPIC",
        help=f"By default those on real data: {', '.join(REAL)}. "
        f"On simulated truth: {', '.join(SIMULATED)}, or 'simulated' for all of them.",
    )
    given = parser.parse_args(arguments).topics or REAL
    names = [name for word in given for name in (SIMULATED if word == "simulated" else [word])]
    topics = REAL | SIMULATED
    if unknown := [name for name in names if name not in topics]:
        parser.error(f"There is no topic {unknown[0]!r}. Choose from {', '.join(topics)}.")
    if REAL.keys() & names and not (DATA.is_dir() and (SHARED / "tools" / "scoring.py").is_file()):
        parser.exit(
            2,
            f"{SHARED} does not hold data/ and tools/scoring.py. Set NIGHTPULSE_SHARED to the folder that "
            "does, or name the topic 'simulated', which needs neither.\n",
        )
    judged = []
    for name in names:
        heading, parts = topics[name]
        print(f"## {heading}{' (simulated)' * (name in SIMULATED)}\n", flush=True)
        for part in parts():
            print(markdown(part), end="\n\n", flush=True)
            if isinstance(part, list):
                judged += [(name, figure) for figure in part if figure.target]
    missed = [f"- Missed in `{name}`: {figure.name}" for name, figure in judged if figure.missed]
    print(f"{len(judged) - len(missed)} of {len(judged)} targets met.", *missed, sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
