"""Models read a span at a time: parts of them, their index, and jobs that are cut short."""

import os
import pty
import re
import shutil
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

from support import BIN, level_db, partita, peak_hz, read, refused, shell, tone, write

RATE = 2000


def write_atoms(path, seconds, each_second=100):
    """In no order of time."""
    random, count = np.random.default_rng(1), seconds * each_second
    with h5py.File(path, "w") as model:
        model.attrs.update(format="partita-model", format_version=1, sample_rate=RATE, channels=1,
                           length=seconds * RATE)
        model["atoms/time"] = random.uniform(0, seconds, count)
        model["atoms/duration"] = np.full(count, 0.05)
        model["atoms/frequency"] = random.uniform(50, 900, count)
        model["atoms/amplitude"] = np.full(count, 0.02)
    return path


@pytest.fixture
def indexed():
    partita("timescale", 1.01, write_atoms("any.h5", 400), "--set", "transform.rounds=0",
            "-o", "a.h5")
    with h5py.File("a.h5") as model:
        assert model["index/atoms"].shape == (5, 2)
    return "a.h5"


def rendered(model, *flags):
    partita("synthesize", model, "--bits", "float", "-o", "out.wav", *flags)
    return read("out.wav")


def test_a_part_is_those_samples_of_the_whole(indexed):
    for model in [indexed, "any.h5"]:
        whole = rendered(model)
        for span, first, end in [("300:301.5", 600_000, 603_000), (":1", 0, RATE),
                                 ("399:", 798_000, len(whole))]:
            np.testing.assert_allclose(rendered(model, "--time", span), whole[first:end], atol=1e-6)
    assert "outside" in refused("synthesize", indexed, "--time", "500:501", status=2)


def test_a_part_reads_only_its_own_rows(indexed):
    with h5py.File(indexed, "r+") as model:
        model["atoms/amplitude"][-1] = -1
    assert rendered(indexed, "--time", "10:11").any()
    line = refused("synthesize", indexed)
    assert "a.h5" in line and "atoms/amplitude" in line and "row 32768" in line


def test_an_index_is_not_believed_once_a_script_has_changed_a_time(indexed):
    before = rendered(indexed, "--time", "10:11")
    with h5py.File(indexed, "r+") as model:
        model["atoms/time"][-1] = 10.5
    assert np.max(np.abs(rendered(indexed, "--time", "10:11") - before)) > 0.015


def test_a_part_of_a_stretched_residual_has_its_pitch_level_and_time():
    write("a.wav", np.concatenate([tone(300, 3, 8000), tone(500, 3, 8000, 0.1)]), 8000)
    shell("partita analyze a.wav --keep-residual --set partials.enabled=0 --set atoms.enabled=0 |"
          "partita timescale 2 | partita pitch 12 -o a.h5")
    part = rendered("a.h5", "--time", "5:7")
    assert len(part) == 16000
    for samples, hz, db in [(part[:7500], 600, -9), (part[8500:], 1000, -23)]:
        assert peak_hz(samples, 8000) == pytest.approx(hz, abs=2)
        assert level_db(samples) == pytest.approx(db, abs=0.5)


def peak_megabytes(command):
    return int(shell(f"command time -f %M {command}").stderr.split()[-1]) / 1000


def test_memory_does_not_follow_the_length():
    commands = ["timescale 1.5 --set transform.rounds=0 -o b.h5", "synthesize -o b.wav", "info",
                "edit --freq :500 --gain -6 -o b.h5", "edit --crop 1: -o b.h5", "convert -o b.h5"]
    peaks = []
    for seconds in [1000, 3000]:
        with h5py.File(write_atoms("a.h5", seconds, 500), "r+") as model:
            model["atoms/time"][:] = np.sort(model["atoms/time"])
        peaks.append([peak_megabytes(f"partita {line} < a.h5") for line in commands])
    # The longer model has 24 MB more in its columns.
    assert np.all(np.subtract(peaks[1], peaks[0]) < 12), peaks


def test_a_model_that_cannot_be_held_whole_is_refused_at_once():
    with h5py.File(write_atoms("a.h5", 1), "r+") as model:
        model.attrs["length"] = 2**27
        samples = model.create_dataset("residual/samples", (1, 2**27), "f4", chunks=(1, 2**16),
                                       compression="gzip")
        samples[0, :2**16] = 0
        _, chunk = samples.id.read_direct_chunk((0, 0))
        for first in range(0, 2**27, 2**16):
            samples.id.write_direct_chunk((0, first), chunk)
    capped = "ulimit -v 900000;"
    said = shell(capped + "partita edit -j1 --reverse a.h5 -o b.h5", status=1).stderr.decode()
    assert "must be held whole" in said and "MB" in said
    shell(capped + "partita synthesize -j1 a.h5 --time 60000:60001 -o b.wav")


@pytest.fixture
def long_job():
    write("a.wav", np.random.default_rng(1).normal(0, 0.1, 600 * 8000), 8000, "PCM_16")
    return [BIN / "partita-analyze", "-j1", "--keep-residual", "--set", "segments.length=1"]


def test_a_kill_leaves_no_output_and_no_spool(long_job):
    os.mkdir("spool")
    before = set(os.listdir())
    with subprocess.Popen([*long_job, "-o", "a.h5"], stdin=subprocess.PIPE,
                          env={**os.environ, "TMPDIR": os.path.abspath("spool")}) as tool:
        shutil.copyfileobj(open("a.wav", "rb"), tool.stdin)
        tool.stdin.close()
        # The piped input and the model's columns each have a file, which has no name.
        held = Path(f"/proc/{tool.pid}/fd")
        while tool.poll() is None and subprocess.run(["ls", "-l", held], capture_output=True
                                                     ).stdout.count(b"/spool/") < 2:
            time.sleep(0.01)
        tool.kill()
    assert tool.returncode == -9
    assert set(os.listdir()) == before and not os.listdir("spool")


def test_a_long_job_shows_the_time_left(long_job):
    ours, theirs = pty.openpty()
    with subprocess.Popen([*long_job, "a.wav", "-o", "a.h5"], stderr=theirs) as tool:
        os.close(theirs)
        shown = ""
        while not re.search(r"\d:\d\d left, +\d+%", shown):
            shown += os.read(ours, 1000).decode()  # fails once the tool has ended
        tool.kill()
    os.close(ours)
