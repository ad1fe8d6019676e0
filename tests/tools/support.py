"""Runs the built executables, and makes sounds with known answers."""

import os
import subprocess
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("PARTITA_BUILD", ROOT / "build"))
BIN = BUILD / "bin"
SAMPLES = Path("/usr/share/sonic-pi/samples")


def partita(*arguments, status=0, stdin=b"", **options):
    """Runs `partita ARGUMENTS` and checks its exit status. The result's output is in bytes."""
    done = subprocess.run([BIN / "partita", *map(str, arguments)], input=stdin,
                          capture_output=True, timeout=600, **options)
    assert done.returncode == status, done.stderr.decode(errors="replace")
    return done


def refused(*arguments, status=1, **options):
    """Runs a command that must fail with one line and no output. Returns the line."""
    done = partita(*arguments, status=status, **options)
    assert done.stdout == b""
    lines = done.stderr.decode(errors="replace").splitlines()
    assert len(lines) == 1, lines
    return lines[0]


def shell(script, status=0, **options):
    """Runs a bash script with the tools on its PATH. Any failure in it ends it."""
    environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], env=environment,
                          stdin=subprocess.DEVNULL, capture_output=True, timeout=600, **options)
    assert done.returncode == status, done.stderr.decode(errors="replace")
    return done


def tone(hz, seconds, rate=44100, amplitude=0.5):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def sung(seconds, rate=44100, channels=1):
    """Sixteen harmonics of a pitch that wanders around 200 Hz, over faint noise."""
    time = np.arange(round(seconds * rate))[:, None] / rate
    turns = 200 * time + 0.25 * np.sin(2 * np.pi * 5.3 * time) + 2 * np.sin(2 * np.pi * 0.7 * time)
    voice = sum(0.2 / h * np.sin(2 * np.pi * h * (turns + 0.1 * np.arange(channels)))
                for h in range(1, 17))
    return voice + np.random.default_rng(1).normal(0, 0.001, voice.shape)


def write(path, samples, rate=44100, subtype="FLOAT"):
    soundfile.write(path, samples, rate, subtype)
    return path


def read(path):
    return soundfile.read(path)[0]


def level_db(samples):
    return 10 * np.log10(np.mean(np.square(samples)) + 1e-30)


def peak_hz(samples, rate=44100):
    """The frequency of the strongest sinusoid."""
    size = 1 << 19
    return np.argmax(np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size))) * rate / size
