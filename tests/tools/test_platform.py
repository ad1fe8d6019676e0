"""The POSIX way to do what Linux has its own call for, and where programs look for libraries."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from support import BIN, BUILD, partita, read, refused, shell, tone, write

MODEL = Path(__file__).parents[1] / "released/caa05cd/residual.h5"


@pytest.fixture(params=["linux", "posix"])
def way(request, monkeypatch):
    if request.param == "posix":
        monkeypatch.setenv("PARTITA_POSIX_ONLY", "1")
    return request.param


def test_the_switch_chooses_the_way(way):
    # Only /proc can tell a program where it is when its caller gives it a false name.
    done = subprocess.run(["elsewhere/partita", "info", MODEL], executable=BIN / "partita",
                          capture_output=True)
    assert (done.returncode == 0) == (way == "linux")


def test_the_tools_are_found_through_the_path_and_through_a_link(way):
    os.symlink(BIN / "partita", "link")
    for command in ["partita", "./link"]:
        assert b"  synthesize" in shell(f"{command} --help").stdout


def test_files_pipes_and_descriptors_get_the_same_bytes_and_nothing_is_left(way):
    os.mkdir("spool")
    shell(f"export TMPDIR=spool; umask 027; partita synthesize '{MODEL}' -o file.wav;"
          f"cat '{MODEL}' | partita synthesize -o /dev/stdout | cat >pipe.wav;"
          f"TMPDIR=missing partita synthesize '{MODEL}' -o /dev/fd/3 3>descriptor.wav")
    assert sorted(os.listdir()) == ["descriptor.wav", "file.wav", "pipe.wav", "spool"]
    assert os.listdir("spool") == []
    assert len({path.read_bytes() for path in Path().glob("*.wav")}) == 1
    np.testing.assert_array_equal(read("file.wav"), read(MODEL.with_name("source.flac")))
    assert os.stat("file.wav").st_mode & 0o777 == 0o640


def test_a_replaced_file_keeps_its_permissions(way):
    Path("a.wav").touch(0o600)
    partita("synthesize", MODEL, "-o", "a.wav")
    assert os.stat("a.wav").st_mode & 0o777 == 0o600 and len(read("a.wav")) == 10000


@pytest.fixture
def writing(way):
    """A tool that has opened its output, out.wav, and has far to go."""
    partita("timescale", 200, MODEL.with_name("notes.h5"), "-o", "long.h5")
    with subprocess.Popen([BIN / "partita-synthesize", "long.h5", "--no-clobber", "-o", "out.wav"],
                          stderr=subprocess.PIPE) as tool:
        counters = Path(f"/proc/{tool.pid}/io")
        while tool.poll() is None and int(counters.read_text().split()[3]) < 100_000:
            time.sleep(0.002)
        yield tool


def test_a_killed_tool_leaves_no_draft(writing):
    writing.kill()
    assert writing.wait() == -signal.SIGKILL and os.listdir() == ["long.h5"]


def test_no_clobber_keeps_a_file_that_appears_meanwhile(writing):
    with open("out.wav", "x") as file:
        file.write("another's")
    assert writing.wait() == 1 and b"it exists already" in writing.stderr.read()
    assert Path("out.wav").read_text() == "another's"
    assert sorted(os.listdir()) == ["long.h5", "out.wav"]


def test_a_batch_runs_with_a_plugin_and_a_false_plugin_is_refused(way):
    inputs = [write(f"{hz}.wav", tone(hz, 0.2)) for hz in (220, 440)]
    partita("analyze", "--no-clobber", "--use", "tracking=mq", "--output-dir", "out", *inputs)
    assert sorted(os.listdir("out")) == ["220.h5", "440.h5"]
    assert "plugin 220.wav: " in refused("plugins", "--plugin", "220.wav")


def test_nothing_that_is_built_looks_for_libraries_in_the_current_folder():
    files = [*BIN.iterdir(), *(BUILD / "lib").rglob("*.so"), *BUILD.glob("python/partita/*.so")]
    listing = subprocess.check_output(["readelf", "-d", *files], text=True)
    folders = {folder for path in re.findall(r"Library r(?:un)?path: \[(.*)\]", listing)
               for folder in path.split(":")}
    assert folders and all(folder.startswith(("/", "$ORIGIN")) for folder in folders), folders
