"""Codes one file with one configuration at each rate.

A failure becomes a row that names its cause, so that the sweep goes on.
"""

import json
import re
import runpy
import shlex
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, signal

from .._analysis import analyze
from .._callbacks import Function
from .._coding import encode
from .._comparing import Comparison, compare
from .._errors import Error, PartitaWarning
from .._jobs import threads
from .._settings import keyword_of
from .._sound import read_audio, write_audio
from . import corpus, sounds
from .results import Row

Job = dict[str, Any]
#: A codec gives the file whose size counts, if it has one, and the sound that comes back.
Coded = tuple[Path | None, np.ndarray]
#: The built-in peers, with their programs and Debian's packages of those.
PEER_PROGRAMS = {"opus": {"opusenc": "opus-tools", "opusdec": "opus-tools"},
                 "mp3": {"lame": "lame", "ffmpeg": "ffmpeg"}, "aac": {"ffmpeg": "ffmpeg"}}
SHORTEST_SECONDS = 0.25
ANCHOR_HZ = 3500
#: A warning that fails a trial, or a setting that does nothing would seem to make no difference.
IDLE = "had no effect"


def run(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          errors="replace", stdin=subprocess.DEVNULL)
    lines = done.stderr.strip().splitlines()
    if idle := [line for line in lines if IDLE in line]:
        raise Error(idle[0])
    if done.returncode != 0:
        raise Error(lines[-1] if lines else f"{command[0]}: status {done.returncode}")
    return done.stdout


def load_function(script: str, name: str) -> Function:
    if (folder := str(Path(script).parent)) not in sys.path:
        sys.path.append(folder)  # it may import its neighbours
    try:
        function = runpy.run_path(script).get(name)
    except Exception as error:
        raise Error(f"{script}: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise Error(f"{script} has no function '{name}'")
    return function


def stereo_image(sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Stokes vector of each cell of a spectrogram, over its power; and that power."""
    left, right = signal.stft(sound.T, nperseg=2048, noverlap=1536)[2]
    cross, powers = 2 * left * right.conj(), (abs(left) ** 2, abs(right) ** 2)
    stokes = np.array([powers[0] + powers[1], powers[0] - powers[1], cross.real, cross.imag], float)
    stokes = ndimage.uniform_filter(stokes, (1, 5, 13))
    power = stokes[0].clip(0) + 1e-14
    return stokes[1:] / power, power


def image_degrees(source: np.ndarray, out: np.ndarray) -> float:
    """How far level, phase and coherence between two channels moved, weighted by amplitude."""
    (wanted, power), (got, _) = stereo_image(source), stereo_image(out)
    angles = np.arcsin(np.clip(np.linalg.norm(wanted - got, axis=0) / 2, 0, 1))
    return float(np.degrees(np.average(angles, weights=np.sqrt(power))))


def distances(found: Comparison, prefix: str = "") -> Row:
    return {f"{prefix}heard_db": found.auditory_distance_db, f"{prefix}error": found.spectral_error}


def read_samples(path: Path, seconds: float | None = None) -> tuple[np.ndarray, int]:
    recording = read_audio(path, time=None if seconds is None else (0, seconds))
    return np.atleast_2d(recording.samples.T).T, recording.rate


class Trial:
    """Each codec that a job may name is a method, from kb/s to `Coded`."""

    def __init__(self, job: Job, folder: Path, functions: dict[str, Function]) -> None:
        self.job, self.folder = job, folder
        self.functions = functions | {stage: load_function(*named)
                                      for stage, named in job.get("scripts", {}).items()}
        entry = corpus.Entry(**job["entry"])
        path = Path(entry.path)
        if entry.path.startswith(corpus.GENERATED):
            path = folder / "generated.wav"
            sounds.write(entry.path.removeprefix(corpus.GENERATED), path)
        if entry.sha256 and corpus.checksum(path) != entry.sha256.lower():
            raise Error("the file's checksum differs from the manifest's")
        self.audio, self.rate = read_samples(
            path, float(entry.seconds.replace(",", ".")) if entry.seconds else None)
        self.seconds = len(self.audio) / self.rate
        if self.seconds < SHORTEST_SECONDS or not self.audio.any():
            raise Error("the sound is silent, or too short to measure")
        self.source, self.out = folder / "source.wav", folder / "out.wav"
        write_audio(self.source, self.audio, self.rate, subtype="float32")

    def tool(self, *words: object) -> str:
        return run(self.job["partita"], words[0], "-j1", *words[1:])

    def kbps_of(self, bits: float) -> float:
        return bits / self.seconds / 1000

    def decoded(self, align: bool = False) -> np.ndarray:
        """The file `out`, with the source's rate, channels and length. Few codecs record their
        delay."""
        out, rate = read_samples(self.out)
        if rate != self.rate:
            out = signal.resample_poly(out, self.rate, rate, window=("kaiser", 12))
        if out.shape[1] == 1:
            out = np.repeat(out, self.audio.shape[1], axis=1)
        if align:
            delay = compare(self.audio, out, self.rate, align=True).delay_samples or 0
            out = np.pad(out, ((max(-delay, 0), 0), (0, 0)))[max(delay, 0):]
        return np.pad(out, ((0, len(self.audio)), (0, 0)))[: len(self.audio)]

    def render(self, model: Path) -> np.ndarray:
        self.tool("synthesize", "--bits", "float", model, "-o", self.out)
        return self.decoded()

    def score(self, kbps: float) -> Row:
        stream, out = self.code(kbps)
        found = compare(self.audio, out, self.rate)
        row = {"score_2f": found.score_2f, "nmr_db": found.nmr_db} | distances(found)
        if stream:
            row["kbps"] = self.kbps_of(8 * stream.stat().st_size)
        if out.shape[1] == 2:
            row["image_deg"] = image_degrees(self.audio, out)
        if self.job["codec"] == "partita":
            bits = json.loads(self.tool("info", "--json", stream))["bits"]
            row |= {f"{name}_kbps": self.kbps_of(sum(part.values())) for name, part in bits.items()}
        if (self.folder / "m.h5").exists():
            modelled = self.render(self.folder / "m.h5")
            row |= distances(compare(self.audio, modelled, self.rate), "model_")
            row |= distances(compare(modelled, out, self.rate), "quantisation_")
        return row

    def code(self, kbps: float) -> Coded:
        coded: Coded = getattr(self, self.job["codec"])(kbps)
        return coded

    def opus_stream(self, kbps: float) -> Path:
        stream = self.folder / "stream.opus"
        run("opusenc", "--quiet", "--padding", 0, "--no-downmix", "--bitrate", kbps, self.source,
            stream)
        return stream

    def opus(self, kbps: float) -> Coded:
        stream = self.opus_stream(kbps)
        run("opusdec", "--quiet", "--float", "--rate", self.rate, stream, self.out)
        return stream, self.decoded()

    def decoded_by_ffmpeg(self, stream: Path) -> np.ndarray:
        run("ffmpeg", "-v", "error", "-y", "-i", stream, "-ar", self.rate, "-c:a", "pcm_f32le",
            self.out)
        return self.decoded(align=True)

    def mp3(self, kbps: float) -> Coded:
        stream = self.folder / "stream.mp3"
        # LAME normalises float input, and turns any input down a little. Neither should count.
        write_audio(self.out, self.audio, self.rate, subtype="int24")
        run("lame", "--quiet", "--abr", round(kbps), self.out, stream)
        out = self.decoded_by_ffmpeg(stream)
        return stream, out * np.sum(out * self.audio) / max(np.sum(out**2), 1e-30)

    def aac(self, kbps: float) -> Coded:
        """AAC-LC in MP4, which spends 4 bytes on a frame where ADTS spends 7."""
        stream = self.folder / "stream.m4a"
        run("ffmpeg", "-v", "error", "-y", "-i", self.source, "-bitexact", "-c:a", "aac",
            "-b:a", round(1000 * kbps), stream)
        return stream, self.decoded_by_ffmpeg(stream)

    def commands(self, kbps: float) -> Coded:
        stream = self.folder / f"stream.{self.job['extension']}"
        for step, given, made in (("encode", self.source, stream), ("decode", stream, self.out)):
            values = {"in": given, "out": made, "kbps": f"{kbps:g}", "bps": round(1000 * kbps),
                      "rate": self.rate}
            command = re.sub(r"\{(in|out|kbps|bps|rate)\}",
                             lambda name: shlex.quote(str(values[name[1]])), self.job[step])
            made.unlink(missing_ok=True)
            run("sh", "-c", f"cd {shlex.quote(self.job['folder'])} || exit; {command}")
            if not made.exists():
                raise Error(f"the peer's {step} command did not write {{out}}")
        return stream, self.decoded(align=True)

    def partita(self, kbps: float) -> Coded:
        job, stream = self.job, self.folder / "s.prt"
        if job["match_opus"]:
            kbps = self.kbps_of(8 * self.opus_stream(kbps).stat().st_size)
        if self.functions:
            settings = {keyword_of(name): value for name, value in job["set"].items()}
            stream.write_bytes(encode(self.source, bitrate=1000 * kbps, full_analysis=True,
                                      preset=job["preset"], plugins=job["plugins"],
                                      **settings | job["use"] | self.functions))
        else:
            flags = [f"--use={stage}={name}" for stage, name in job["use"].items()]
            flags += [f"--set={name}={value:.15g}" for name, value in job["set"].items()]
            flags += [f"--plugin={plugin}" for plugin in job["plugins"]]
            flags += [f"--preset={job['preset']}"] * bool(job["preset"])
            flags += ["--full-analysis"] * bool(job["use"])
            self.tool("encode", "--bitrate", f"{kbps}k", *flags, "--save-model",
                      self.folder / "m.h5", self.source, "-o", stream)
        return stream, self.render(stream)

    def noise_anchor(self, _kbps: float) -> Coded:
        model = analyze(self.source, transients_enabled=False, partials_enabled=False,
                        atoms_enabled=False)
        return None, model.synthesize().reshape(self.audio.shape)

    def low_pass_anchor(self, _kbps: float) -> Coded:
        """As ITU-R BS.1534 asks: flat to 3.5 kHz, 25 dB down at 4 kHz and 50 dB at 4.5 kHz."""
        # That would leave telephone sound as it is, which loses its upper half instead.
        edge = ANCHOR_HZ if self.rate > 2 * (ANCHOR_HZ + 500) else self.rate / 4
        taps, beta = signal.kaiserord(60, 500 / (self.rate / 2))
        kernel = signal.firwin(taps | 1, edge + 250, window=("kaiser", beta), fs=self.rate)
        return None, signal.oaconvolve(self.audio, kernel[:, None], "same", axes=0)


def heed_only_idle_settings() -> None:
    """For a `catch_warnings` block. A peer's other length, for one, is no news."""
    warnings.simplefilter("ignore", PartitaWarning)
    warnings.filterwarnings("error", f".*{IDLE}", PartitaWarning)


def failure(error: Exception) -> Row:
    known = isinstance(error, (Error, OSError, PartitaWarning))
    return {"failure": str(error) if known else f"{type(error).__name__}: {error}"}


def measure(job: Job, functions: dict[str, Function]) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        heed_only_idle_settings()
        try:
            trial = Trial(job, Path(folder), functions)
        except Exception as error:
            return [failure(error)] * len(job["rates"])
        rows = []
        for kbps in job["rates"]:
            try:
                rows.append(trial.score(kbps))
            except Exception as error:
                rows.append(failure(error))
        return rows


def save(result: Path, rows: list[Row]) -> None:
    """Whole or not at all."""
    result.parent.mkdir(exist_ok=True)
    draft = result.with_suffix(".part")
    draft.write_text(json.dumps(rows))
    draft.replace(result)


def run_job(job: Path, result: Path) -> None:
    with threads(1):
        save(result, measure(json.loads(job.read_text()), {}))
