"""Settings, config files, maps, and the command lines of rubberband."""

import os
import pty
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile

from support import BIN, partita, peak_hz, read, refused, shell, tone, write

RATE = 8000


@pytest.fixture(autouse=True)
def sound(own_folder):
    write("a.wav", tone(440, 1, RATE), RATE, "PCM_16")


def provenance(*arguments):
    partita("analyze", write("short.wav", tone(440, 0.01)), "-o", "a.h5", *arguments)
    with h5py.File("a.h5") as file:
        return {**file["provenance/parameters"].attrs, **file["provenance/estimators"].attrs,
                "residual": "residual" in file}


def test_flags_beat_the_config_file_which_beats_the_preset():
    Path("c.ini").write_text("preset = fine\npeaks.resolution = 20\npeaks.range = 50\n")
    got = provenance("--resolution", 30, "--config", "c.ini")
    assert got == {**provenance("--preset", "fine"), "peaks.resolution": 30, "peaks.range": 50}
    assert provenance("--preset", "fine") != provenance() != provenance("--preset", "compact")


CONFIG = """\
# My settings
keep-residual = yes
partials.merge = off

[peaks]
resolution = 12.5  ; closer
[use]
onsets = "spectral-flux"
"""


@pytest.mark.parametrize("saved", [
    CONFIG.encode(), CONFIG.replace("\n", "\r\n").encode("utf-8-sig"), CONFIG.encode("utf-16"),
    CONFIG.replace("\n", "\r").replace(" = ", "\t=\t").encode()])
def test_a_config_file_means_what_its_flags_do(saved):
    Path("c.ini").write_bytes(saved)
    got = provenance("--config", "c.ini")
    assert got == provenance("--keep-residual", "--set", "partials.merge=0", "--set",
                             "peaks.resolution=12.5", "--use", "onsets=spectral-flux")
    assert (got["peaks.resolution"], got["onsets"]) == (12.5, b"spectral-flux")
    assert got["residual"]


@pytest.mark.parametrize("line, cause", [
    ("peaks.nonsense = 1", "no parameter 'peaks.nonsense'"), ("peaks.range = 1e9", "must be from"),
    ("peaks.range = loud", "must be a number"), ("partials.merge = 2", "on or off"),
    ("what is this", "is not NAME = VALUE"), ("output = x.h5", "cannot be set"),
    ("plugin = x.so", "cannot be set")])
def test_a_config_error_names_the_line(line, cause):
    Path("c.ini").write_text(f"# first\n\n{line}\n")
    message = refused("analyze", "a.wav", "--config", "c.ini", status=2)
    assert "c.ini: line 3: " in message and cause in message


@pytest.mark.parametrize("flags, cause", [
    ("--preset best", "compact"), ("--use peaks=magic", "no estimator peaks=magic"),
    ("--use drums=x", "no stage 'drums'"), ("--set peaks.range", "STAGE.NAME=VALUE")])
def test_a_wrong_setting_is_wrong_usage(flags, cause):
    assert cause in refused("analyze", "a.wav", *flags.split(), status=2)


def test_progress_shows_on_a_terminal_unless_quiet():
    def shown(*flags):
        ours, theirs = pty.openpty()
        with subprocess.Popen([BIN / "partita-stretch", "-t1.1", *flags, "-", "b.wav"],
                              stdin=subprocess.PIPE, stderr=theirs) as tool:
            # More than a pipe holds, so that the tool is under way before the pause.
            data = Path(write("long.wav", np.zeros(40000), RATE)).read_bytes()
            tool.stdin.write(data)
            tool.stdin.flush()
            with pytest.raises(subprocess.TimeoutExpired):
                tool.wait(0.4)
        os.write(theirs, b".")
        text = b""
        while not text.endswith(b"."):
            text += os.read(ours, 10000)
        os.close(ours)
        os.close(theirs)
        return text[:-1]

    text = shown()
    assert b"stretch [" in text and b"%" in text and text.endswith(b"\r\x1b[K")
    assert shown("-q") == b""


# Rubber Band 3.1.2 gives these lengths and frequencies for the same flags.
@pytest.mark.parametrize("flags, length, hz", [
    ("-t 1.5", 12000, 440), ("--time=0.5 -p-12", 4000, 220), ("-T2 -p -3", 4000, 370),
    ("--tempo 120:60 --pitch -2", 16000, 392), ("-t 2 -T 4 -t3", 12000, 440),
    ("-D 0.75 -t 2", 6000, 440), ("-f 1.5 -p 7 -p 12", 8000, 1320), ("-q3p -2", 8000, 392),
    ("-2 -t 2 --ignore-clipping", 16000, 440), ("--fast --frequency 0.75", 8000, 330)])
def test_rubberband_flags_keep_their_meaning(flags, length, hz):
    partita("stretch", *flags.split(), "a.wav", "b.wav")
    assert len(read("b.wav")) == length
    assert peak_hz(read("b.wav"), RATE) == pytest.approx(hz, abs=1)


def test_rubberbands_engine_flags_get_one_notice_and_change_nothing():
    flags = ("-c 3 --crispness=6 -d1 -RLP --no-threads --threads --no-transients --bl-transients "
             "--no-lamination --smoothing --detector-perc --detector-soft --window-long "
             "--window-short --pitch-hq --centre-focus").split()
    done = partita("stretch", "-t", 1.2, *flags, "a.wav", "-")
    assert done.stdout == partita("stretch", "-t", 1.2, "a.wav", "-").stdout
    (notice,) = done.stderr.decode().splitlines()
    assert "--crisp," in notice and "--centre-focus" in notice
    assert partita("stretch", "-V").stdout.startswith(b"partita ")
    assert partita("stretch", "-H").stdout == partita("help", "stretch").stdout


@pytest.mark.parametrize("target", ["partita", "partita-stretch"])
def test_linked_as_rubberband_it_serves_pyrubberband(target):
    os.symlink(BIN / target, "rubberband")
    Path("map.txt").write_text("0 0\n4000 2000\n8000 10000\n")
    for flags, length in [("--tempo 2.0", 4000), ("--pitch -2.0", 8000),
                          ("--time 1.25 --timemap map.txt", 10000)]:
        Path("b.wav").write_bytes(b"")
        assert shell(f"./rubberband -q {flags} a.wav b.wav").stderr == b""
        info = soundfile.info("b.wav")
        assert (info.frames, info.subtype) == (length, "PCM_16")


@pytest.mark.parametrize("script", [
    "partita stretch --pitchmap p.txt -p 7 -t 2 a.wav b.wav",
    "partita stretch --fast --freqmap f.txt -p 7 -t 2 a.wav b.wav",
    "partita analyze a.wav | partita pitch --pitchmap p.txt 7 | partita timescale -D 0:02 |"
    "partita synthesize -o b.wav"])
def test_a_pitch_map_steps_at_source_frames_on_top_of_the_shift(script):
    Path("p.txt").write_text("4000 -12\n")
    Path("f.txt").write_text("0.5s 0.5\n")
    shell(script)
    out = read("b.wav")
    assert len(out) == 16000
    assert peak_hz(out[1000:7000], RATE) == pytest.approx(659.3, abs=1)
    assert peak_hz(out[9000:15000], RATE) == pytest.approx(329.6, abs=1)


@pytest.mark.parametrize("flags, fundamental, formant", [
    ("12", 200, 2000), ("12 --formant", 200, 1000), ("--formant-shift 12", 100, 2000),
    ("12 --formant-shift -5", 200, 1500), ("12 --formant --formant-shift 7", 200, 1500)])
def test_formant_flags_place_the_envelope(flags, fundamental, formant):
    harmonics = np.arange(100, 3900, 100)
    gains = 0.03 / (1 + ((harmonics - 1000) / 250) ** 2)
    write("v.wav", sum(tone(hz, 1, 16000, gain) for hz, gain in zip(harmonics, gains)), 16000)
    shift = f"-p {flags}" if flags[0].isdigit() else flags
    shell(f"partita analyze v.wav | partita pitch {flags} | partita synthesize -o chain.wav;"
          f"partita stretch {shift} v.wav stretch.wav")
    for name in ["chain.wav", "stretch.wav"]:
        power = np.abs(np.fft.rfft(read(name) * np.hanning(16000))) ** 2
        assert np.average(np.arange(8001), weights=power**2) == pytest.approx(formant, rel=0.1)
        near_harmonics = sum(np.roll(power, n)[::fundamental].sum() for n in range(-3, 4))
        assert near_harmonics > 0.98 * power.sum()
