"""The examples in the manual of commit caa05cd still do what it said."""

import re
import sys
from pathlib import Path

import h5py
import pytest

from support import BUILD, ROOT, SAMPLES, partita, peak_hz, read, shell, tone, write

EXAMPLES = (ROOT / "tests/released/caa05cd/examples.md").read_text()


def examples(page):
    section = EXAMPLES.split(f"\n## {page}\n")[1].split("\n## ")[0]
    return re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)


def test_the_program():
    write("a.wav", tone(440, 0.5))
    shell(f"'{BUILD}/tests/released_example' a.wav a.h5 b.wav c.wav")
    assert (len(read("b.wav")), len(read("c.wav"))) == (33075, 44100)
    assert peak_hz(read("b.wav")) == pytest.approx(440, abs=1)
    assert peak_hz(read("c.wav")) == pytest.approx(659.3, abs=1)


def test_the_snippets_of_the_library():
    write("day.flac", tone(440, 0.5), subtype="PCM_24")
    done = shell(f"'{BUILD}/tests/released_snippets'")
    partials_at_first, partials_at_noon = map(int, done.stdout.split())
    assert partials_at_first > 0 and partials_at_noon == 0
    assert done.stderr == b"peaks needs partials.enabled=on\n"


def test_the_plugins():
    for name, code in zip(["jump.c", "lowest.cpp"], examples("plugins.md"), strict=True):
        Path(name).write_text(code)
    flags = f"-shared -fPIC -I'{ROOT}/plugins/include'"
    shell(f"cc -std=c99 {flags} jump.c -o jump.so -lm; c++ -std=c++17 {flags} lowest.cpp -o low.so")
    write("song.wav", [*tone(440, 0.25, amplitude=0.01), *tone(440, 0.25)])
    shell("partita plugins --check low.so; partita analyze song.wav --plugin jump.so "
          "--use onsets=jump --set onsets.jump.rise=15 -o song.h5")
    with h5py.File("song.h5") as model:
        assert model["onsets/time"][:] == pytest.approx([0, 0.25], abs=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.skipif(not (BUILD / "python").exists(), reason="the module is not built")
def test_the_python_module():
    shell(f"sox {SAMPLES}/guit_em9.flac -r 16000 song.flac trim 0 0.8")
    names = {}
    exec("".join(examples("python.md")), names)
    assert names["longer"].shape == (1.2 * 16000, 2)
    assert names["slower"].shape == (1.6 * 16000, 2)
    assert len(names["stream"]) == pytest.approx(0.8 * 32000 / 8, rel=0.03)
    assert sum(map(len, names["blocks"])) == 16000
    assert names["mine"].provenance.estimators["onsets"] == "python-jumps"
    assert peak_hz(names["tone"].synthesize().ravel()) == pytest.approx(440, abs=1)
    assert len(names["chord"].partials) == 3


def test_the_scripts_on_h5py():
    partita("analyze", write("a.wav", tone(440, 1)), "-o", "model.h5")
    Path("scripts.py").write_text("".join(examples("model-format.md")))
    shell(f"MPLBACKEND=agg '{sys.executable}' scripts.py")
    assert Path("partials.png").stat().st_size > 0
    for model, hz in [("tone.h5", 440), ("model.h5", 440 * 1.06)]:
        partita("synthesize", model, "--layers", "partials", "-o", "b.wav")
        assert peak_hz(read("b.wav")) == pytest.approx(hz, abs=1)


@pytest.mark.parametrize("page, seconds", [
    ("commands.md", {"out": 1.2, "fitted": 2.5, "swung": 1.2, "held": 2.8, "slower": 0.8 * 4 / 3}),
    ("tutorial.md", {"minor": 3, "octave": 3, "parts": 6, "morph": 1.5, "there-and-back": 2.5})])
def test_the_shell_commands(page, seconds):
    shell(f"sox {SAMPLES}/guit_em9.flac song.flac trim 0 0.8")
    shell("".join(examples(page)))
    assert {name: len(read(f"{name}.wav")) / 44100 for name in seconds} == pytest.approx(seconds)
