"""Files and pipes: what goes in, what comes out, and what is left after a failure."""

import os
import pty
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from support import BIN, SAMPLES, level_db, partita, read, refused, shell, tone, write

MUSIC = SAMPLES / "guit_em9.flac"
# A model that is only its residual is quick to make, and returns its input.
PLAIN = ["--keep-residual", *(f"--set={stage}.enabled=off" for stage in
                              ["onsets", "transients", "partials", "atoms", "noise"])]


@pytest.fixture
def model():
    partita("analyze", write("in.wav", tone(440, 1)), "-o", "in.h5", *PLAIN)
    return Path("in.h5")


def through_model(*arguments, **options):
    """The samples that partita reads from a file or a pipe."""
    analysed = partita("analyze", *arguments, *PLAIN, **options).stdout
    partita("synthesize", "--bits", "float", "-o", "through.wav", stdin=analysed)
    return read("through.wav")


def test_model_bytes_do_not_depend_on_threads_pipes_names_or_time():
    shell(f"sox {MUSIC} a.flac trim 0 2.4")
    options = ["--set", "segments.length=1"]
    partita("analyze", "a.flac", "-j", 1, "-o", "a.h5", *options)
    time.sleep(1)
    piped = partita("analyze", "-j", 2, *options, stdin=Path("a.flac").read_bytes()).stdout
    assert piped == Path("a.h5").read_bytes()
    assert partita("synthesize", "-j1", "a.h5").stdout == partita("synthesize", stdin=piped).stdout


def test_chain_gives_the_exact_length_rate_channels_and_sample_format():
    write("a.flac", np.c_[tone(440, 0.3, 48000), tone(660, 0.3, 48000)][:14001], 48000, "PCM_24")
    shell("partita analyze a.flac | partita timescale 1.3 | partita pitch +3 | partita pitch -5 |"
          "partita pitch 0.25 - | partita synthesize -o b.wav")
    info = soundfile.info("b.wav")
    assert (info.frames, info.samplerate, info.channels) == (18201, 48000, 2)
    assert (info.format, info.subtype) == ("WAV", "PCM_24")


@pytest.mark.parametrize("producer", [
    "ffmpeg -v error -i a.wav -f wav -", "ffmpeg -v error -i a.wav -f flac -",
    "ffmpeg -v error -i a.wav -rf64 always -f wav -", "ffmpeg -v error -i a.wav -f au -",
    "ffmpeg -v error -i a.wav -f aiff -", "ffmpeg -v error -i a.wav -f w64 -",
    "ffmpeg -v error -i a.wav -f caf -",
    *(f"sox a.wav -t raw - | sox -V1 -r 44100 -c 2 -t s16 - -t {kind} -"
      for kind in ["wav", "flac", "aiff", "wav -b 24"])])
def test_a_stream_without_a_length_reads_as_the_file_does(producer):
    write("a.wav", np.c_[tone(440, 0.5), tone(660, 0.5)], subtype="PCM_16")
    piped = through_model(stdin=shell(producer).stdout)
    np.testing.assert_allclose(piped, read("a.wav"), atol=1e-6)


def test_variable_rate_mp3_without_a_length_header_is_read_to_its_end():
    # The loud start has the largest frames, so a length guessed from it is far too short.
    noise = np.random.default_rng(1).normal(0, 0.2, 10000)
    write("a.wav", np.r_[noise, tone(200, 3, amplitude=0.1)])
    shell("ffmpeg -v error -i a.wav -q:a 2 -write_xing 0 a.mp3")
    assert 0 <= len(through_model("a.mp3")) - len(read("a.wav")) < 3 * 1152


def test_a_file_without_samples_succeeds():
    write("a.wav", np.zeros((0, 2)))
    shell("partita analyze a.wav | partita timescale 2 | partita pitch 1 |"
          "partita synthesize -o b.wav; partita stretch -t 2 a.wav c.wav")
    assert read("b.wav").shape == read("c.wav").shape == (0, 2)


@pytest.mark.parametrize("command, status, cause", [
    ("analyze missing.wav", 1, "missing.wav: No such file"),
    ("analyze zero.wav", 1, "zero.wav: it is empty"),
    ("analyze text.wav", 1, "text.wav: this is not audio"),
    ("analyze .", 1, "folder"),
    ("analyze cut.wav", 1, "cut.wav: the audio is cut off"),
    ("analyze nan.wav", 1, "nan.wav: sample 20000 of channel 2 (at 0.454 s) is NaN"),
    ("stretch -t 2 inf.wav", 1, "inf.wav: sample 3 of channel 1 (at 0.000 s) is infinite"),
    ("synthesize cut.h5", 1, "cut.h5: the model file is cut off"),
    ("synthesize flipped.h5", 1, "flipped.h5: the model file is cut off or damaged"),
    ("synthesize in.wav", 1, "in.wav: this is audio, not a model"),
    ("synthesize", 1, "standard input: it is empty"),
    ("synthesize in.h5 --layers drums", 2, "no layer 'drums'"),
    ("synthesize in.h5 --bits 12", 2, "--bits must be"),
    ("synthesize in.h5 --format flac --bits float", 2, "flac cannot hold"),
    ("timescale 0 in.h5", 2, "ratio must be from 0.001 to 1000, not 0"),
    ("timescale -1 in.h5", 2, "not -1"),
    ("timescale abc in.h5", 2, "ratio must be a number, not 'abc'"),
    ("timescale nan in.h5", 2, "not 'nan'"),
    ("timescale 1,5 in.h5", 2, "decimal point"),
    ("timescale", 2, "ratio is missing"),
    ("pitch 100 in.h5", 2, "-72 to 72"),
    ("analyze in.wav more.wav", 2, "'more.wav' is one argument too many"),
    ("analyze in.wav --nonsense", 2, "--nonsense"),
    ("analyze in.wav -j 0", 2, "--jobs"),
    ("nonsense", 2, "no tool 'nonsense'"),
])
def test_bad_input_gets_one_line_and_no_output(model, command, status, cause):
    Path("zero.wav").touch()
    Path("text.wav").write_text("not a sound\n" * 9)
    Path("cut.wav").write_bytes(Path("in.wav").read_bytes()[:9000])
    whole = model.read_bytes()
    Path("cut.h5").write_bytes(whole[:-100])
    Path("flipped.h5").write_bytes(whole[:100] + bytes([whole[100] ^ 1]) + whole[101:])
    samples = np.zeros((30000, 2))
    samples[20000, 1] = samples[25000, 0] = np.nan
    write("nan.wav", samples)
    write("inf.wav", [0, 0, 0, np.inf])
    before = set(os.listdir())
    assert cause in refused(*command.split(), "-o", "out", status=status)
    assert set(os.listdir()) == before


def test_a_name_cannot_add_lines_to_a_message():
    assert "a?b?[0m.wav" in refused("analyze", "a\nb\x1b[0m.wav")


def test_output_is_never_the_input(model):
    os.symlink("in.wav", "soft.wav")
    os.link("in.wav", "hard.wav")
    before = Path("in.wav").read_bytes(), model.read_bytes()
    for output in ["in.wav", "./in.wav", "soft.wav", "hard.wav"]:
        assert "replace the input" in refused("stretch", "-t2", "in.wav", output, status=2)
    refused("timescale", 2, model, "-o", model, status=2)
    shell("partita analyze -o in.wav < in.wav", status=2)
    shell("partita analyze in.wav >> in.wav", status=2)
    assert (Path("in.wav").read_bytes(), model.read_bytes()) == before


def test_output_goes_through_links_and_named_pipes_and_keeps_permissions(model):
    Path("real.wav").touch(0o600)
    os.symlink("real.wav", "link.wav")
    shell("partita synthesize in.h5 -o link.wav; partita synthesize in.h5 -o /dev/null;"
          "mkfifo pipe; partita synthesize <(cat in.h5) -o pipe & cmp pipe real.wav; wait $!")
    assert Path("link.wav").is_symlink() and Path("pipe").is_fifo()
    assert Path("real.wav").stat().st_mode & 0o777 == 0o600


def test_binary_output_is_refused_on_a_terminal(model):
    ours, theirs = pty.openpty()
    done = subprocess.run([BIN / "partita-synthesize", model], stdout=theirs,
                          stderr=subprocess.PIPE)
    os.close(ours)
    os.close(theirs)
    assert done.returncode == 2 and b"terminal" in done.stderr


@pytest.mark.parametrize("command", ["timescale 1 in.h5 -o old", "synthesize in.h5 -o old",
                                     "synthesize in.h5 --format flac -o old",
                                     "synthesize in.h5 --format ogg -o old"])
def test_a_full_disk_leaves_the_earlier_output_whole(model, command):
    Path("old").write_text("earlier")
    before = set(os.listdir())
    line = refused(*command.split(),
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4500, 4500)))
    assert "old: " in line and "cannot write" in line
    assert Path("old").read_text() == "earlier" and set(os.listdir()) == before


def test_a_full_or_closed_pipe_fails(model):
    assert b"No space left" in shell("partita synthesize in.h5 > /dev/full", status=1).stderr
    assert shell("partita synthesize in.h5 | true", status=128 + signal.SIGPIPE).stderr == b""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interruption_leaves_the_earlier_output_whole(model, how):
    partita("timescale", 1000, model, "-o", "long.h5")
    Path("old.wav").write_text("earlier")
    before = set(os.listdir())
    with subprocess.Popen([BIN / "partita-synthesize", "long.h5", "-o", "old.wav"],
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as tool:
        counters = Path(f"/proc/{tool.pid}/io")
        while tool.poll() is None and int(counters.read_text().split()[3]) < 100_000:
            time.sleep(0.005)
        tool.send_signal(how)
    assert tool.returncode == -how
    assert Path("old.wav").read_text() == "earlier" and set(os.listdir()) == before


def test_a_failure_in_a_chain_comes_first_and_the_rest_are_brief():
    done = shell("partita analyze missing.wav | partita timescale 2 | partita synthesize -o b.wav",
                 status=1)
    assert done.stderr.decode().splitlines() == [
        "partita analyze: missing.wav: No such file or directory",
        "partita timescale: standard input: it is empty",
        "partita synthesize: standard input: it is empty"]
    assert not Path("b.wav").exists()


def test_ignore_clipping_keeps_the_gain():
    write("loud.wav", tone(440, 0.2, amplitude=2))
    partita("analyze", "loud.wav", "-o", "loud.h5", *PLAIN)
    warning = partita("synthesize", "-q", "loud.h5", "--bits", 16, "-o", "a.wav").stderr
    assert b"lowered by 6.02 dB" in warning
    assert level_db(read("a.wav") - read("loud.wav") / 2) < -85
    partita("synthesize", "loud.h5", "--bits", 16, "--ignore-clipping", "-o", "b.wav")
    assert level_db(read("b.wav") - read("loud.wav").clip(-1, 1)) < -85


def test_input_past_a_limit_is_refused_under_a_memory_cap():
    def capped(*arguments):
        return refused(*arguments, "-j1", "-o", "out", preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_AS, (600 << 20, 600 << 20)))

    assert "1 to 64 channels" in capped("analyze", write("a.wav", np.zeros((9, 65))))
    assert "1000 to 768000 Hz" in capped("analyze", write("a.wav", np.zeros(9), 1_000_000))
    write("long.wav", np.zeros(8000 * 90), 8000)
    assert "past the limit of 24 hours" in capped("stretch", "-t", 1000, "long.wav")
    flac = bytearray(Path(write("a.flac", tone(440, 0.1), subtype="PCM_16")).read_bytes())
    for promised, cause in [(b"\xff\xff\xff\xff", "24 hours"), (b"\x7f\xff\xff\xff", "cut off")]:
        flac[22:26] = promised
        Path("a.flac").write_bytes(flac[:-9])
        assert cause in capped("analyze", "a.flac")
