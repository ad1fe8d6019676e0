#!/usr/bin/python3
"""A short run of the referee, which fails if a row passes its limit in limits.json."""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import coder
import material
import real
import referee
import rendered_notes
import scenes

ROUTES = {
    "chain": "partita analyze {in} | partita timescale {ratio}"
    " | partita pitch {semitones} {formant} | partita synthesize -o {out}",
    "stretch": "partita stretch -q -t {ratio} -p {semitones} {formant} {in} {out}",
    "fast": "partita stretch -q --fast -t {ratio} -p {semitones} {formant} {in} {out}",
}
REBUILD = "partita analyze {in} | partita synthesize -o {out}"
MUSIC = ("guit_harmonics", "loop_amen_full", "loop_safari")
SECONDS = 2.5  # of each recording
# The least change to a source moves the chain's figure after three analyses by about 6 %, so its
# recordings count at several gains.
CHAIN_GAINS = (1, 0.9, 0.8)


def measure(subject: str) -> dict[str, float]:
    """Every row of a route, of the analysis by itself, of the notes or of the coder."""
    if subject == "notes":
        return rendered_notes.gate_rows()
    if subject == "coder":
        return coder.score(SECONDS)
    trial = referee.Trial(
        ROUTES.get(subject, REBUILD), 0, 2, material.excerpts(MUSIC, SECONDS),
        scenes.cut_hits(material.hits(None)), (scenes.Change(1.5),), (4,),
    )  # fmt: skip
    pitched, drums = material.pitched(None, SECONDS), material.drums(None)
    if subject == "chain":
        pitched = [(f"{name} x {gain}", gain * audio, rate)
                   for name, audio, rate in pitched for gain in CHAIN_GAINS]
    if subject in ROUTES:
        figures = referee.score(trial, ["melody", "tones", "attacks", "noise", "music", "pitch"])
        rows = real.score("stretching", ROUTES[subject], pitched, drums)
    else:
        figures = referee.score(trial, ["rebuild"])
        rows = real.score("partials", real.PARTIALS, pitched, drums)
    return figures | real.means_of(rows)


def main() -> int:
    limits = json.loads(Path(__file__).with_name("limits.json").read_text())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=limits, default=list(limits))
    parser.add_argument("--json", type=Path, help="also write the figures here")
    args = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        figures = dict(zip(args.only, pool.map(measure, args.only)))
    if args.json:
        args.json.write_text(json.dumps(figures, indent=1))
    failures = 0
    print(f"{'':36}{'figure':>10}{'limit':>10}")
    for subject, rows in figures.items():
        for row, limit in limits[subject].items():
            within = rows[row] <= limit
            failures += not within
            print(f"{subject:10}{row:26}{rows[row]:>10}{limit:>10}{'' if within else '  FAILED'}")
    if failures:
        print(f"{failures} rows are past their limits", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
