#!/usr/bin/python3
"""Codes one file with one configuration at each rate: trial.py JOB.json RESULT.json

A failure becomes a row that names its cause, so that the sweep goes on.
"""

import json
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import corpus
import numpy as np
import soundfile
import sounds
from scipy import signal
from sounds import measures

SHORTEST_SECONDS = 0.25
ANCHOR_HZ = 3500
# A codec gives the file whose size counts, if it has one, and the sound that comes back.
Coded = tuple[Path | None, np.ndarray]


def run(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          errors="replace", stdin=subprocess.DEVNULL)
    lines = done.stderr.strip().splitlines()
    # Or a setting that does nothing would pass for one that makes no difference.
    if idle := [line for line in lines if "had no effect" in line]:
        raise corpus.InputError(idle[0])
    if done.returncode != 0:
        raise corpus.InputError(lines[-1] if lines else f"{command[0]}: status {done.returncode}")
    return done.stdout


class Trial:
    def __init__(self, job: dict, folder: Path) -> None:
        self.job, self.folder, self.source = job, folder, folder / "source.wav"
        entry = corpus.Entry(**job["entry"])
        path = Path(entry.path)
        if entry.path.startswith(corpus.GENERATED):
            path = folder / "generated.wav"
            sounds.write(entry.path.removeprefix(corpus.GENERATED), path)
        if entry.sha256 and corpus.checksum(path) != entry.sha256.lower():
            raise corpus.InputError("the file's checksum differs from the manifest's")
        with path.open("rb") as file:
            self.audio, self.rate = soundfile.read(file, always_2d=True, dtype="float32")
        if entry.seconds:
            self.audio = self.audio[: round(float(entry.seconds.replace(",", ".")) * self.rate)]
        self.seconds = len(self.audio) / self.rate
        if self.seconds < SHORTEST_SECONDS or not self.audio.any():
            raise corpus.InputError("the sound is silent, or too short to measure")
        soundfile.write(self.source, self.audio, self.rate, "FLOAT")

    def tool(self, *words: object) -> str:
        return run(self.job["partita"], words[0], "-j1", *words[1:])

    def compare(self, other: Path, *flags: str) -> dict:
        return json.loads(self.tool("compare", "--json", *flags, self.source, other))

    def read(self, path: Path, align: bool = False) -> np.ndarray:
        """With the source's rate, channels and length. Few codecs record their delay."""
        out, rate = soundfile.read(path, always_2d=True, dtype="float32")
        if rate != self.rate:
            out = signal.resample_poly(out, self.rate, rate, window=("kaiser", 12))
        if out.shape[1] == 1:
            out = np.repeat(out, self.audio.shape[1], axis=1)
        if align:
            delay = self.compare(self.written(out), "--align")["delay_samples"]
            out = np.pad(out, ((max(-delay, 0), 0), (0, 0)))[max(delay, 0):]
        return np.pad(out, ((0, len(self.audio)), (0, 0)))[: len(self.audio)]

    def written(self, sound: np.ndarray) -> Path:
        path = self.folder / "written.wav"
        soundfile.write(path, sound, self.rate, "FLOAT")
        return path

    def render(self, model: Path) -> np.ndarray:
        self.tool("synthesize", "--bits", "float", model, "-o", self.folder / "out.wav")
        return self.read(self.folder / "out.wav")

    def distances(self, wanted: np.ndarray, got: np.ndarray, prefix: str = "") -> dict:
        return {
            f"{prefix}heard_db": measures.heard_db(wanted, got, self.rate),
            f"{prefix}error": measures.spectrum_error(wanted, got),
        }

    def score(self, kbps: float) -> dict:
        stream, out = self.code(kbps)
        heard = self.compare(self.written(out))
        row = {name: heard[name] for name in ("score_2f", "nmr_db")}
        if stream:
            row["kbps"] = stream.stat().st_size * 8 / self.seconds / 1000
        if out.shape[1] == 2:
            row["image_deg"] = measures.image_degrees(self.audio, out)
        if self.job["codec"] == "partita":
            modelled = self.render(self.folder / "m.h5")
            bits = json.loads(self.tool("info", "--json", stream))["bits"]
            row |= self.distances(self.audio, modelled, "model_")
            row |= self.distances(modelled, out, "quantisation_")
            row |= {f"{name}_kbps": sum(part.values()) / self.seconds / 1000
                    for name, part in bits.items()}
        return row | self.distances(self.audio, out)

    def code(self, kbps: float) -> Coded:
        coded: Coded = getattr(self, self.job["codec"])(kbps)
        return coded

    def opus_stream(self, kbps: float) -> Path:
        stream = self.folder / "stream.opus"
        run("opusenc", "--quiet", "--padding", 0, "--no-downmix", "--bitrate", kbps, self.source,
            stream)
        return stream

    def opus(self, kbps: float) -> Coded:
        stream, out = self.opus_stream(kbps), self.folder / "out.wav"
        run("opusdec", "--quiet", "--float", "--rate", self.rate, stream, out)
        return stream, self.read(out)

    def mp3(self, kbps: float) -> Coded:
        stream, out = self.folder / "stream.mp3", self.folder / "out.wav"
        # LAME normalises float input, and turns any input down a little. Neither should count.
        soundfile.write(out, self.audio / max(abs(self.audio).max(), 1), self.rate, "PCM_24")
        run("lame", "--quiet", "--abr", round(kbps), out, stream)
        run("ffmpeg", "-v", "error", "-y", "-i", stream, "-ar", self.rate, "-c:a", "pcm_f32le", out)
        decoded = self.read(out, align=True)
        gain = np.sum(decoded * self.audio) / max(np.sum(decoded**2), 1e-30)
        return stream, gain * decoded

    def commands(self, kbps: float) -> Coded:
        stream, out = self.folder / f"stream.{self.job['extension']}", self.folder / "out.wav"
        for step, given, made in (("encode", self.source, stream), ("decode", stream, out)):
            values = {"in": given, "out": made, "kbps": f"{kbps:g}", "bps": round(1000 * kbps),
                      "rate": self.rate}
            command = re.sub(r"\{(in|out|kbps|bps|rate)\}",
                             lambda name: shlex.quote(str(values[name[1]])), self.job[step])
            made.unlink(missing_ok=True)
            run("sh", "-c", f"cd {shlex.quote(self.job['folder'])} || exit; {command}")
            if not made.exists():
                raise corpus.InputError(f"the peer's {step} command did not write {{out}}")
        return stream, self.read(out, align=True)

    def partita(self, kbps: float) -> Coded:
        stream = self.folder / "s.prt"
        if self.job["match_opus"]:
            kbps = self.opus_stream(kbps).stat().st_size * 8 / self.seconds / 1000
        self.tool("encode", "--bitrate", f"{kbps}k", *self.job["arguments"],
                  "--save-model", self.folder / "m.h5", self.source, "-o", stream)
        return stream, self.render(stream)

    def noise_anchor(self, _kbps: float) -> Coded:
        off = [f"--set={layer}.enabled=off" for layer in ("transients", "partials", "atoms")]
        self.tool("analyze", *off, self.source, "-o", self.folder / "m.h5")
        return None, self.render(self.folder / "m.h5")

    def low_pass_anchor(self, _kbps: float) -> Coded:
        """As ITU-R BS.1534 asks: flat to 3.5 kHz, 25 dB down at 4 kHz and 50 dB at 4.5 kHz."""
        # That would leave telephone sound as it is, which loses its upper half instead.
        edge = ANCHOR_HZ if self.rate > 2 * (ANCHOR_HZ + 500) else self.rate / 4
        taps, beta = signal.kaiserord(60, 500 / (self.rate / 2))
        kernel = signal.firwin(taps | 1, edge + 250, window=("kaiser", beta), fs=self.rate)
        return None, signal.oaconvolve(self.audio, kernel[:, None], "same", axes=0)


def failure(error: Exception) -> dict:
    return {"failure": str(getattr(error, "error_string", error)) or type(error).__name__}


def measure(job: dict) -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        try:
            trial = Trial(job, Path(folder))
        except Exception as error:
            return [failure(error)] * len(job["rates"])
        rows = []
        for kbps in job["rates"]:
            try:
                rows.append(trial.score(kbps))
            except Exception as error:
                rows.append(failure(error))
        return rows


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    draft = Path(sys.argv[2] + ".part")
    draft.write_text(json.dumps(measure(json.loads(Path(sys.argv[1]).read_text()))))
    draft.rename(sys.argv[2])
