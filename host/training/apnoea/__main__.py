"""Train the bundled apnoea model, and measure its recipe on the people set aside: `make apnoea`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from apnoea.fitting import UPDATES, fit, write_model
from apnoea.measuring import excerpts, scored, scored_ahi, through_a_pulse_wave, tracking
from apnoea.nights import CREDITS, SETS, labelled_nights
from nightpulse.measures.apnoea.model import BEATS, WITH_SPO2

TESTS = (("apnea-ecg", BEATS), ("hugcdn", BEATS), ("hugcdn", WITH_SPO2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds apnea-ecg and hugcdn")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--updates", type=int, default=UPDATES)
    given = parser.parse_args()
    for folder in SETS:
        if not (given.data / folder).is_dir():
            parser.error(f"{given.data} has no folder {folder}. Give the folder that holds the data sets.")
    nights, ahi = labelled_nights(given.data), scored_ahi(given.data)
    whole = {source: [night for night in nights if night.source == source] for source in SETS}
    aside = {source: [night for night in whole[source] if night.set_aside] for source in SETS}
    about: dict[str, Any] = {"trained_on": CREDITS, "seed": given.seed}

    def record(name: str, figures: Any) -> None:
        about[name] = figures
        print(name, *(figures if isinstance(figures, list) else [figures]), sep="\n  ", flush=True)

    tested = fit([night for night in nights if not night.set_aside], given.seed, given.updates)
    record("agreement", [scored(tested, aside[source], basis, ahi) for source, basis in TESTS])
    record("tracking", tracking(tested, aside["apnea-ecg"], ahi))
    waves = {source: [through_a_pulse_wave(night, given.seed) for night in aside[source]] for source in SETS}
    record("pulse_wave", [scored(tested, waves[source], basis, ahi) for source, basis in TESTS])
    cut = [[part for night in aside[source] for part in excerpts(night, 20)] for source in SETS]
    record("excerpts_of_20_min", [scored(tested, own, BEATS, ahi) for own in cut])
    models = {source: fit(whole[source], given.seed, given.updates) for source in SETS}
    pairs = zip(SETS, SETS[::-1], strict=True)
    record("trained_on_the_other", [scored(models[other], whole[own], BEATS, ahi) for own, other in pairs])
    write_model(fit(nights, given.seed, given.updates)._replace(about=about), given.output)


if __name__ == "__main__":
    main()
