"""Many files at once, and what keeps one output from harming another file."""

import os
import pty
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from models import steady, write_model
from support import BIN, level_db, partita, read, refused, shell, tone, write

RATE = 8000


@pytest.fixture(autouse=True)
def sounds(own_folder):
    write("a.wav", tone(440, 0.3, RATE), RATE, "PCM_16")
    write("b.flac", tone(660, 0.4, RATE), RATE, "PCM_16")
    write_model("m.h5", [steady(440)], rate=RATE)


@pytest.mark.parametrize("command, names", [("stretch -t 1.5", ["a.wav", "b.flac"]),
                                            ("analyze", ["a.h5", "b.h5"]),
                                            ("encode -b 16k", ["a.prt", "b.prt"])])
def test_a_batch_goes_past_a_bad_file_and_writes_what_single_runs_do(command, names):
    Path("bad.wav").write_text("no sound")
    done = partita(*command.split(), "--output-dir", "out/deep", "a.wav", "bad.wav", "missing.wav",
                   "b.flac", status=1)
    said = done.stderr.decode()
    assert "bad.wav: this is not" in said and said.endswith("2 of 4 files failed\n")
    assert sorted(os.listdir("out/deep")) == names
    for source, name in zip(["a.wav", "b.flac"], names):
        partita(*command.split(), source, "-o", f"single-{name}")
        assert Path("out/deep", name).read_bytes() == Path(f"single-{name}").read_bytes()


def test_no_output_of_a_batch_is_another_output_or_an_input():
    shell("mkdir more; cp a.wav more; cp b.flac a.flac")
    for command, cause in [("stretch --output-dir out a.wav more/a.wav", "both be written"),
                           ("analyze --output-dir out a.wav a.flac", "both be written"),
                           ("stretch --output-dir . more/a.wav b.flac", "replace the input"),
                           ("stretch --output-dir out -o c.wav a.wav", "not both"),
                           ("analyze --output-dir out -", "standard input")]:
        assert cause in refused(*command.split(), status=2)
    assert not Path("out").exists()


def test_a_shared_gain_keeps_the_balance():
    for name, amplitude in [("kick", 2), ("hat", 0.1)]:
        write(f"{name}.wav", tone(500, 0.3, RATE, amplitude), RATE)
    command = "stretch --fast --bits 16 --output-dir out kick.wav hat.wav".split()
    partita(*command)
    assert level_db(read("out/kick.wav")) - level_db(read("out/hat.wav")) == pytest.approx(20, 0.01)
    said = partita(*command, "--shared-gain").stderr
    assert b"every file: the gain was lowered by 6.02 dB" in said
    for name in ["kick", "hat"]:
        assert level_db(read(f"out/{name}.wav") - read(f"{name}.wav") / 2) < -85


def test_a_batch_shows_one_bar_that_only_rises():
    for n in range(4):
        write(f"{n}.wav", np.random.default_rng(n).normal(0, 0.1, 88200))
    ours, theirs = pty.openpty()
    subprocess.run([BIN / "partita-analyze", "--output-dir", "out", *Path().glob("[0-3].wav")],
                   stderr=theirs, check=True)
    os.write(theirs, b"\r")
    shown = os.read(ours, 1 << 16).decode()
    shares = [int(line[-3:-1]) for line in shown.split("\r") if line.endswith("%")]
    assert shares and shares == sorted(shares) and "\n" not in shown
    os.close(ours)
    os.close(theirs)


def test_no_clobber_keeps_what_is_there():
    shell("mkdir out; echo earlier > out/a.wav")
    assert "exists already" in refused("stretch", "--no-clobber", "a.wav", "out/a.wav")
    partita("stretch", "--no-clobber", "--output-dir", "out", "a.wav", "b.flac", status=1)
    assert Path("out/a.wav").read_text() == "earlier\n" and Path("out/b.flac").exists()


@pytest.mark.parametrize("command", [
    "encode a.wav --config c.ini -o c.ini", "onsets a.wav --config c.ini -o c.ini",
    "encode a.wav --config c.ini --save-model c.ini -o a.prt", "timescale -M c.txt m.h5 -o c.txt",
    "stretch --pitchmap c.txt a.wav c.txt", "edit m.h5 --mix n.h5 -o n.h5"])
def test_no_command_writes_over_a_file_that_it_reads(command):
    shell("echo 'preset = fine' > c.ini; echo '0 0' > c.txt; cp m.h5 n.h5")
    assert "replace the input" in refused(*command.split(), status=2)


def test_an_output_has_the_format_that_its_name_says_or_is_refused():
    before = Path("a.wav").read_bytes()
    for command in ["pitch 2 m.h5 -o a.wav", "encode m.h5 -o a.wav", "onsets b.flac -o a.wav",
                    "encode m.h5 -o n.h5", "analyze b.flac -o a.png"]:
        assert " no ." in refused(*command.split(), status=2)
    assert Path("a.wav").read_bytes() == before
    for name, start in [("z.sdif", b"SDIF"), ("z.prt", b"\x89PRT"), ("z.model", b"\x89HDF")]:
        partita("timescale", 2, "m.h5", "-o", name)
        assert Path(name).read_bytes().startswith(start)


def test_a_message_never_lands_in_an_output():
    shell("partita convert m.h5 a.txt; partita convert m.h5 b.txt 2>&-;"
          "partita convert m.h5 c.txt >&- 2>&- <&-")
    assert Path("a.txt").read_bytes() == Path("b.txt").read_bytes() == Path("c.txt").read_bytes()


def test_an_open_descriptor_is_appended_to():
    shell("echo earlier > log; partita convert m.h5 --format csv -o /dev/fd/1 >> log;"
          "partita convert m.h5 --format csv -o /proc/self/fd/3 3>> log")
    text = Path("log").read_text()
    assert text.startswith("earlier\nlayer,") and text.count("layer,") == 2


def test_a_named_pipe_gets_the_type_of_its_name():
    shell("mkfifo f.flac; cat f.flac > got & partita synthesize m.h5 -o f.flac; wait $!")
    assert soundfile.info("got").format == "FLAC"


def test_a_repeated_flag_never_counts_for_nothing_in_silence():
    for command in ["edit m.h5 --freq 100:500 --freq 2000:3000 --drop -o n.h5",
                    "synthesize m.h5 -o c.wav -o d.wav", "encode m.h5 -b 8k -b 16k -o a.prt"]:
        assert "it takes only one" in refused(*command.split(), status=2)
    for command in ["stretch --fast -p 1 -p 2 a.wav c.wav",
                    "analyze a.wav --set noise.seed=1 --set noise.seed=2 -o n.h5",
                    "analyze a.wav --resolution 30 --set peaks.resolution=20 -o n.h5",
                    "analyze a.wav --set pitch.lowest=50 --f0 80:400 -o n.h5",
                    "onsets a.wav --use onsets=roebel --use Onsets=band-rise",
                    "timescale 2 m.h5 --set transform.rounds=1 --set transform.rounds=0 -o n.h5"]:
        assert partita(*command.split()).stderr.count(b"the last counts") == 1
    agreeing = "analyze a.wav --resolution 20 --set peaks.resolution=20.0 -o n.h5"
    assert partita(*agreeing.split()).stderr == b""
    assert partita("synthesize", "m.h5", "--bits", 16, "--bits", 16).stderr == b""


@pytest.mark.parametrize("value, folder", [('"take #2"  # mine', "take #2"), ("~/pc", "home/pc"),
                                           ("pc ; mine", "pc"), ("take #2", None), ("a#b", None),
                                           ('"open', None), ("$HOME/pc", None)])
def test_a_path_in_a_config_file_is_what_was_meant_or_an_error(value, folder, monkeypatch):
    monkeypatch.setenv("HOME", os.path.abspath("home"))
    Path("c.ini").write_text(f"cache = {value}\n")
    command = ["analyze", "a.wav", "--config", "c.ini", "-o", "n.h5"]
    if folder is None:
        assert "c.ini: line 1" in refused(*command, status=2)
    else:
        partita(*command)
        assert os.listdir(folder)
