"""Scores the coder at a few bitrates. Lower is better in every row."""

import json
import subprocess
import tempfile
from pathlib import Path
from statistics import mean

import soundfile

import material

KILOBITS = (16, 32, 64)
# A bass note, a chord, a choir, drums and tabla.
RECORDINGS = ("bass_voxy_c", "guit_em9", "ambi_choir", "loop_amen_full", "loop_tabla")


def code(recording: material.Recording, kilobits: int) -> dict[str, float]:
    _, audio, rate = recording
    with tempfile.TemporaryDirectory() as folder:
        source, stream = Path(folder, "source.wav"), Path(folder, "stream.prt")
        soundfile.write(source, audio, rate, "FLOAT")
        subprocess.run(["partita", "encode", "-q", source, "-b", f"{kilobits}k", "-o", stream],
                       check=True)
        report = subprocess.check_output(["partita", "compare", source, stream, "--json"])
        spent = 8 * stream.stat().st_size / (1000 * kilobits * len(audio) / rate)
    figures = json.loads(report)
    return {"2f lost": 100 - figures["score_2f"], "heard dB": figures["auditory_distance_db"],
            "off %": 100 * abs(spent - 1)}


def score(seconds: float) -> dict[str, float]:
    recordings = material.excerpts(RECORDINGS, seconds)
    rows: dict[str, float] = {}
    rate_errors = []
    for kilobits in KILOBITS:
        results = [code(recording, kilobits) for recording in recordings]
        for name in ["2f lost", "heard dB"]:
            rows[f"{name} at {kilobits} kb/s"] = mean(result[name] for result in results)
        rate_errors += [result["off %"] for result in results]
    rows["bitrate missed %"] = max(rate_errors)
    return {name: float(f"{figure:.3g}") for name, figure in rows.items()}
