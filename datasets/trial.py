#!/usr/bin/python3
"""Codes one file with one configuration at each rate: trial.py JOB.json RESULT.json

A failure becomes a row that names its cause, so that the sweep goes on.
"""

import json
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


def run(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          errors="replace", stdin=subprocess.DEVNULL)
    if done.returncode != 0:
        lines = done.stderr.strip().splitlines()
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

    def read(self, path: Path, align: bool = False) -> np.ndarray:
        """Cut or padded to the source's length. MP3 at low rates does not record its delay."""
        out = soundfile.read(path, always_2d=True, dtype="float32")[0]
        if align:
            head = self.audio[: 10 * self.rate, 0]
            late = np.pad(out[:, 0], (0, self.rate + len(head)))[: len(head) + self.rate // 2]
            out = out[int(np.argmax(signal.correlate(late, head, "valid"))):]
        return np.pad(out, ((0, len(self.audio)), (0, 0)))[: len(self.audio)]

    def distances(self, wanted: np.ndarray, got: np.ndarray, prefix: str = "") -> dict:
        return {
            f"{prefix}heard_db": measures.heard_db(wanted, got, self.rate),
            f"{prefix}error": measures.spectrum_error(wanted, got),
        }

    def score(self, stream: Path, out: np.ndarray) -> dict:
        row = {"kbps": stream.stat().st_size * 8 / self.seconds / 1000}
        if out.shape[1] == 2:
            row["image_deg"] = measures.image_degrees(self.audio, out)
        return row | self.distances(self.audio, out)

    def opus_stream(self, kbps: float) -> Path:
        stream = self.folder / "stream.opus"
        run("opusenc", "--quiet", "--padding", 0, "--bitrate", kbps, self.source, stream)
        return stream

    def opus(self, kbps: float) -> dict:
        stream, out = self.opus_stream(kbps), self.folder / "out.wav"
        run("opusdec", "--quiet", "--float", "--rate", self.rate, stream, out)
        return self.score(stream, self.read(out))

    def mp3(self, kbps: float) -> dict:
        stream, out = self.folder / "stream.mp3", self.folder / "out.wav"
        # LAME normalises float input, and turns any input down a little. Neither should count.
        soundfile.write(out, self.audio / max(abs(self.audio).max(), 1), self.rate, "PCM_24")
        run("lame", "--quiet", "--abr", round(kbps), out, stream)
        run("ffmpeg", "-v", "error", "-y", "-i", stream, "-ar", self.rate, "-c:a", "pcm_f32le", out)
        decoded = self.read(out, align=True)
        gain = np.sum(decoded * self.audio) / max(np.sum(decoded**2), 1e-30)
        return self.score(stream, gain * decoded)

    def partita(self, kbps: float) -> dict:
        tool, stream, model = self.job["partita"], self.folder / "s.prt", self.folder / "m.h5"
        if self.job["match_opus"]:
            kbps = self.opus_stream(kbps).stat().st_size * 8 / self.seconds / 1000
        run(tool, "encode", "-j1", "--bitrate", f"{kbps}k", *self.job["arguments"],
            "--save-model", model, self.source, "-o", stream)

        def render(path: Path) -> np.ndarray:
            run(tool, "synthesize", "-j1", "--bits", "float", path, "-o", self.folder / "out.wav")
            return self.read(self.folder / "out.wav")

        decoded, modelled = render(stream), render(model)
        bits = json.loads(run(tool, "info", "--json", stream))["bits"]
        return (
            self.score(stream, decoded)
            | self.distances(self.audio, modelled, "model_")
            | self.distances(modelled, decoded, "quantisation_")
            | {f"{name}_kbps": sum(part.values()) / self.seconds / 1000
               for name, part in bits.items()}
        )


def failure(error: Exception) -> dict:
    return {"failure": str(getattr(error, "error_string", error)) or type(error).__name__}


def measure(job: dict) -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        try:
            code = getattr(Trial(job, Path(folder)), job["codec"])
        except Exception as error:
            return [failure(error)] * len(job["rates"])
        rows = []
        for kbps in job["rates"]:
            try:
                rows.append(code(kbps))
            except Exception as error:
                rows.append(failure(error))
        return rows


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    draft = Path(sys.argv[2] + ".part")
    draft.write_text(json.dumps(measure(json.loads(Path(sys.argv[1]).read_text()))))
    draft.rename(sys.argv[2])
