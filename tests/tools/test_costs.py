"""Requests whose cost must follow what they ask for, and edits that must leave no trace."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest

from models import steady, write_model
from support import BIN, SAMPLES, level_db, partita, peak_hz, read, refused, shell, tone, write

CAPPED = "ulimit -v 500000 -t 60;"


def test_a_subspace_plugin_runs_or_fails_at_once_when_memory_is_short():
    write("a.wav", tone(440, 0.3))
    command = "timeout 120 partita analyze a.wav --use peaks=esprit -o a.h5"
    assert b"memory" in shell(f"ulimit -v 350000; {command}", status=1).stderr
    shell(f"ulimit -v 2000000; {command}")


def test_an_hour_of_silence_costs_no_memory():
    shell(f"sox {SAMPLES}/guit_em9.flac a.wav trim 0 1;"
          "partita analyze a.wav | partita edit --delay 3600 -o late.h5")
    shell(CAPPED + "partita pitch -j1 -F 3 late.h5 -o b.h5;"
          "partita plot -j1 late.h5 --time 3600:3601 --spectrogram -o b.png")


def test_the_limits_hold_for_composed_transforms():
    write("a.wav", tone(440, 1))
    shell("partita analyze --keep-residual a.wav | partita pitch 72 -o a.h5")
    assert "limit" in refused("pitch", 72, "a.h5")


def test_a_dense_model_is_morphed_compared_and_stretched():
    count, random = 100_000, np.random.default_rng(1)
    for name in ["a.h5", "b.h5"]:
        write_model(name, [steady(440)], seconds=6)
        with h5py.File(name, "r+") as model:
            del model["partials"]
            model["partials/offsets"] = 3 * np.arange(count + 1)
            model["partials/time"] = (random.uniform(0, 5, (count, 1)) + [0, 0.5, 1]).ravel()
            model["partials/frequency"] = random.uniform(100, 8000, count).repeat(3)
            model["partials/amplitude"] = np.tile([0, 1e-3, 0], count)
    # Work that grows with the square of the count takes minutes here.
    shell("ulimit -t 60; partita edit a.h5 --morph b.h5 -o c.h5; partita timescale 2 a.h5 -o d.h5")
    shell("ulimit -t 60; partita diff a.h5 b.h5", status=1)
    with h5py.File("c.h5") as model:
        assert count <= len(model["partials/offsets"]) < 1.5 * count


@pytest.mark.parametrize("flags", ["-b 16k", "--quality 8"])
def test_a_silent_channel_stays_silent_in_a_stream(flags):
    shell(f"sox -D {SAMPLES}/loop_amen.flac a.wav trim 0 1 remix 1 0;"
          f"partita encode a.wav {flags} | partita synthesize --bits float -o b.wav")
    left, right = read("b.wav").T
    assert not right.any()
    assert level_db(left) == pytest.approx(level_db(read("a.wav")[:, 0]), abs=1)


@pytest.mark.parametrize("selection", ["--time 0.3:0.6", "--freq 500:2000"])
def test_a_gain_and_its_inverse_give_the_source(selection):
    write("a.wav", tone(440, 1) + np.random.default_rng(1).normal(0, 0.05, 44100))
    shell(f"partita analyze --keep-residual a.wav | partita edit {selection} --gain -30 |"
          f"partita edit {selection} --gain 30 | partita synthesize -o b.wav")
    # At the ends of the sound, a filter's ringing is cut off.
    assert np.max(np.abs(read("b.wav") - read("a.wav"))[4410:-4410]) < 0.001


@pytest.mark.parametrize("rows", [
    "0 0\n4000 2000\n4000 2000\n8000 10000", "0 0\n2000 3000\n4000 3000\n8000 10000",
    "0 2000\n4000 4000\n8000 10000", "1000 0\n4000 4000\n8000 10000",
    "0 0\n7000 10000\n8000 10000"])
def test_the_rubberband_link_takes_the_time_maps_that_rubber_band_does(rows):
    os.symlink(BIN / "partita", "rubberband")
    write("a.wav", tone(440, 1, 8000), 8000)
    Path("map.txt").write_text(rows)
    assert shell("./rubberband -q --time 1.25 --timemap map.txt a.wav b.wav").stderr == b""
    assert len(read("b.wav")) == 10000
    assert peak_hz(read("b.wav")[3500:9500], 8000) == pytest.approx(440, abs=2)


def test_the_limits_apply_to_maps():
    write("a.wav", tone(440, 0.1))
    Path("map.txt").write_text("1 44100\n")
    assert "line 1: the time ratio here is 44100" in refused("stretch", "-M", "map.txt", "a.wav",
                                                             "b.wav")
    Path("map.txt").write_text("0 72\n")
    assert "not 144" in refused("stretch", "-p", 72, "--pitchmap", "map.txt", "a.wav", "b.wav",
                                status=2)
    partita("stretch", "--fast", "-p", -72, "--pitchmap", "map.txt", "a.wav", "b.wav")
