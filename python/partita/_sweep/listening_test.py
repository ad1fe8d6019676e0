"""Writes the stimuli and the webMUSHRA configuration of a listening test, from a sweep."""

import secrets
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml  # type: ignore[import]
from scipy import signal

from .._errors import Error, UsageError, warn
from .._sound import write_audio
from .._values import number
from . import corpus, report
from .config import items
from .plan import Step
from .results import ANCHORS, Row
from .trial import SHORTEST_SECONDS, Trial, heed_only_idle_settings

MOST_STIMULI = 11  # ITU-R BS.1534 allows twelve in a trial, and webMUSHRA hides the reference too
LONGEST_SECONDS = 12  # webMUSHRA refuses a longer stimulus
FADE_SECONDS = 0.01
PEAK = 0.9


@dataclass(frozen=True)
class Request:
    """It is checked ahead of the sweep, which may take hours. An empty choice takes all."""

    folder: Path
    rates: Sequence[float]
    files: Sequence[str]
    configurations: Sequence[str]
    seconds: float | None

    def __post_init__(self) -> None:
        if self.seconds is not None:
            number("a stimulus's seconds, for webMUSHRA,", self.seconds, SHORTEST_SECONDS,
                   LONGEST_SECONDS)
        if self.folder.exists() and any(self.folder.iterdir()):
            raise Error(f"{self.folder} is not empty, and may hold the key of another test")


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


def chosen(kind: str, known: list[Any], wanted: object) -> list[Any]:
    for name in items(wanted):
        if name not in known:
            raise UsageError(f"the sweep has no {kind} '{name}': {', '.join(map(str, known))}")
    return list(dict.fromkeys(items(wanted))) or known


def plan_trials(request: Request, steps: list[Step],
                rows: list[Row]) -> list[tuple[str, float, list[Step]]]:
    """One for each file and rate, with the sweep's steps that make its stimuli."""
    coded = [row for row in rows if row["configuration"] not in ANCHORS]
    names = [*chosen("configuration", report.working(coded), request.configurations), *ANCHORS]
    if len(names) > MOST_STIMULI:
        raise UsageError(f"a listening test holds at most {MOST_STIMULI - len(ANCHORS)} "
                         "configurations; choose some")
    failed = {row["file"] for row in rows if row["failure"] and row["configuration"] in names}
    files = chosen("measured file", sorted({row["file"] for row in rows} - failed), request.files)
    rates = chosen("rate", sorted({row["target_kbps"] for row in coded}), request.rates)
    if not files:
        raise Error("no file was coded by every configuration; see results.csv")
    for file in [] if items(request.files) else sorted(failed):
        warn(f"{file} is left out of the listening test, as a trial of it failed")
    steps = [step for step in steps if step.labels["configuration"] in names]
    for step in steps:
        if step.job.get("objects") and not step.functions:
            raise UsageError(f"only its config has the function of {step.labels['configuration']}")
    return [(file, kbps, [step for step in steps if step.labels["file"] == file])
            for file in files for kbps in rates]


def render(steps: list[Step], kbps: float) -> tuple[dict[str, np.ndarray], int]:
    """The reference and each configuration's sound, aligned as the sweep measured them."""
    sounds: dict[str, np.ndarray] = {}
    for step in steps:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            heed_only_idle_settings()
            trial = Trial(step.job, Path(folder), step.functions)
            sounds.setdefault("", trial.audio)
            sounds[step.labels["configuration"]] = trial.code(kbps)[1]
    return sounds, trial.rate


def pages_around(trials: list[Row]) -> list[Any]:
    return [{"type": "generic", "id": "welcome", "name": "Welcome",
             "content": "Rate how close each sound is to the reference. One is the reference."},
            {"type": "volume", "id": "volume", "name": "Volume", "defaultVolume": 0.5,
             "content": "Set a comfortable level, and keep it.",
             "stimulus": trials[0]["reference"]},
            ["random", *trials],
            {"type": "finish", "name": "Thank you", "content": "Please send your ratings.",
             "showResults": False, "writeResults": True}]


def write_test(request: Request, all_steps: list[Step], rows: list[Row], folder: Path) -> None:
    test = f"partita-{secrets.token_hex(3)}"
    audio = Path("configs/resources/audio", test)
    (folder / audio).mkdir(parents=True)
    trials, key = [], []
    for file, kbps, steps in plan_trials(request, all_steps, rows):
        sounds, rate = render(steps, kbps)
        length = int((request.seconds or LONGEST_SECONDS) * rate)
        excerpts = matched([sound[:length] for sound in sounds.values()], rate)
        trial, paths = secrets.token_hex(4), {}
        for name, sound in zip(sounds, excerpts):
            code = f"s{secrets.token_hex(4)}"
            paths[code] = str(audio / f"{code}.wav")
            # webMUSHRA plays a mono file in the left ear only.
            both = np.tile(sound, 2) if sound.shape[1] == 1 else sound
            write_audio(folder / paths[code], both, rate, subtype="int24")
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


def write(request: Request, steps: list[Step], rows: list[Row]) -> Path:
    """Whole or not at all."""
    request.folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=request.folder.parent) as draft:
        write_test(request, steps, rows, Path(draft, "test"))
        return Path(draft, "test").replace(request.folder)
