#!/usr/bin/python3
"""Writes the stimuli and the webMUSHRA configuration of a listening test, from a sweep's results.
See docs/experiments.md."""

import argparse
import json
import secrets
import sys
import tempfile
from pathlib import Path

import corpus
import numpy as np
import report
import soundfile
import yaml  # type: ignore[import]
from corpus import InputError
from scipy import signal
from trial import Trial

MOST_STIMULI = 11  # ITU-R BS.1534 allows twelve in a trial, and webMUSHRA hides the reference too
LONGEST_SECONDS = 12  # webMUSHRA refuses a longer stimulus
FADE_SECONDS = 0.01
PEAK = 0.9


def loudness(sound: np.ndarray, rate: int) -> float:
    """An amplitude, weighted about as in ITU-R BS.1770: no rumble, and 4 dB more treble."""
    hz, power = signal.welch(sound, rate, nperseg=min(4096, len(sound)), axis=0)
    weight = (hz**2 / (hz**2 + 38**2)) ** 2 * (1 + 1.51 * hz**4 / (hz**4 + 1680**4))
    return float(np.sqrt(weight @ power.sum(axis=1)))


def matched(sounds: list[np.ndarray], rate: int) -> list[np.ndarray]:
    """All as loud as the first, faded so that a loop does not click, and under one ceiling."""
    ramp = np.arange(len(sounds[0])) / (FADE_SECONDS * rate)
    fade = np.minimum(np.minimum(ramp, ramp[::-1]), 1)[:, None]
    wanted = loudness(sounds[0], rate)
    sounds = [fade * sound * wanted / (loudness(sound, rate) or wanted or 1) for sound in sounds]
    peak = max(PEAK, *(abs(sound).max() for sound in sounds))
    return [sound * PEAK / peak for sound in sounds]


def chosen(kind: str, known: list, wanted: list | None) -> list:
    for name in wanted or ():
        if name not in known:
            raise InputError(f"the sweep has no {kind} '{name}': {', '.join(map(str, known))}")
    return wanted or known


def plan_trials(args: argparse.Namespace) -> list[tuple[str, float, list[dict]]]:
    """One for each file and rate, with the sweep's steps that make its stimuli."""
    if not (args.results / "plan.json").is_file():
        raise InputError(f"{args.results} holds no sweep; run sweep.py first")
    plan = json.loads((args.results / "plan.json").read_text())
    rows = report.gather(args.results, plan)
    coded = [row for row in rows if row["configuration"] not in report.ANCHORS]
    names = chosen("configuration", report.working(coded), args.configurations)
    names = [*names, *report.ANCHORS]
    if len(names) > MOST_STIMULI:
        raise InputError(f"a trial holds at most {MOST_STIMULI - len(report.ANCHORS)} "
                         "configurations; choose with --configurations")
    failed = {row["file"] for row in rows if row["failure"] and row["configuration"] in names}
    files = chosen("measured file", sorted({row["file"] for row in rows} - failed), args.files)
    rates = chosen("rate", sorted({float(row["target_kbps"]) for row in coded}), args.rates)
    if not files:
        raise InputError("no file was coded by every configuration; see results.csv")
    for file in [] if args.files else sorted(failed):
        print(f"listening_test.py: {file} is left out, as a trial of it failed", file=sys.stderr)
    return [(file, kbps, [step for step in plan if step["labels"]["file"] == file
                          and step["labels"]["configuration"] in names])
            for file in files for kbps in rates]


def render(results: Path, steps: list[dict], kbps: float) -> tuple[dict[str, np.ndarray], int]:
    """The reference and each configuration's sound, aligned as the sweep measured them."""
    sounds: dict[str, np.ndarray] = {}
    for step in steps:
        with tempfile.TemporaryDirectory() as folder:
            job = json.loads((results / "jobs" / f"{step['id']}.json").read_text())
            trial = Trial(job, Path(folder))
            sounds.setdefault("", trial.audio)
            sounds[step["labels"]["configuration"]] = trial.code(kbps)[1]
    return sounds, trial.rate


def pages_around(trials: list[dict]) -> list:
    return [{"type": "generic", "id": "welcome", "name": "Welcome",
             "content": "Rate how close each sound is to the reference. One is the reference."},
            {"type": "volume", "id": "volume", "name": "Volume", "defaultVolume": 0.5,
             "content": "Set a comfortable level, and keep it.",
             "stimulus": trials[0]["reference"]},
            ["random", *trials],
            {"type": "finish", "name": "Thank you", "content": "Please send your ratings.",
             "showResults": False, "writeResults": True}]


def write_test(args: argparse.Namespace, folder: Path) -> int:
    """Returns the number of trials."""
    test = f"partita-{secrets.token_hex(3)}"
    audio = Path("configs/resources/audio", test)
    (folder / audio).mkdir(parents=True)
    trials, key = [], []
    for file, kbps, steps in plan_trials(args):
        sounds, rate = render(args.results, steps, kbps)
        excerpts = matched([sound[: int(args.seconds * rate)] for sound in sounds.values()], rate)
        trial, paths = secrets.token_hex(4), {}
        for name, sound in zip(sounds, excerpts):
            code = f"s{secrets.token_hex(4)}"
            paths[code] = str(audio / f"{code}.wav")
            # webMUSHRA plays a mono file in the left ear only.
            both = np.tile(sound, 2) if sound.shape[1] == 1 else sound
            soundfile.write(folder / paths[code], both, rate, "PCM_24")
            key.append({"trial": f"t{trial}", "stimulus": code, "file": file,
                        "target_kbps": f"{kbps:g}", "configuration": name or "reference"})
        reference = paths.pop(next(iter(paths)))
        trials.append({"type": "mushra", "id": f"t{trial}", "name": "Basic audio quality",
                       "content": "Rate each sound against the reference.", "showWaveform": True,
                       "enableLooping": True, "randomize": True, "showConditionNames": False,
                       "createAnchor35": False, "createAnchor70": False, "reference": reference,
                       "stimuli": dict(sorted(paths.items()))})
    trials.sort(key=lambda page: str(page["id"]))
    config = {"testname": "Listening test", "testId": test, "bufferSize": 2048,
              "stopOnErrors": True, "showButtonPreviousPage": True,
              "remoteService": "service/write.php", "pages": pages_around(trials)}
    (folder / "configs/partita.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    with (folder / "key.csv").open("w", encoding="utf-8", errors="replace") as table:
        corpus.write_table(table, list(key[0]), key)
    return len(trials)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the folder that sweep.py wrote")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--rates", type=float, nargs="+", metavar="KBPS", help="default: all")
    parser.add_argument("--files", nargs="+", metavar="NAME", help="default: all")
    parser.add_argument("--configurations", nargs="+", metavar="NAME", help="default: all")
    parser.add_argument("--seconds", type=float, default=LONGEST_SECONDS,
                        help="the most of each file to use")
    args = parser.parse_args()
    if not 0.25 <= args.seconds <= LONGEST_SECONDS:
        parser.error(f"--seconds must be from 0.25 to {LONGEST_SECONDS}, webMUSHRA's limit")
    if args.output.exists() and any(args.output.iterdir()):
        raise InputError(f"{args.output} is not empty, and may hold the key of another test")
    args.output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=args.output.parent) as draft:
        count = write_test(args, Path(draft, "test"))
        Path(draft, "test").replace(args.output)
    print(f"{count} trials. Copy {args.output}/configs into webMUSHRA, and open "
          f"?config=partita.yaml. Keep {args.output}/key.csv from the listeners.")


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        sys.exit(f"listening_test.py: {error}")
    except KeyboardInterrupt:
        sys.exit("listening_test.py: interrupted")
