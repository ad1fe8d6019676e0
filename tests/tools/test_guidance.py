"""What a user can tell the analysis: the pitch, a part of the sound, a channel, a pitch plugin."""

import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import ROOT, partita, refused, tone, write

PLUGIN = """
#include <partita/plugin.hpp>
using namespace partita::plugin;
constexpr Parameter kHz{"hz", "Hz", -1, 2000, 220, "the pitch to report", PARTITA_REAL};
void track(const Call& call, const Segment& segment, double, double) {
  const auto hz = static_cast<float>(call[kHz]);
  call.add_pitch({0, segment.length / segment.rate}, {hz, hz});
}
PARTITA_PLUGIN(PARTITA_PITCH, kPitchStage<track>, "fixed", "always one pitch", kHz)
"""


def note(hz, seconds=1.0):
    return sum(tone(h * hz, seconds, amplitude=0.2 / h) for h in range(1, 7))


@pytest.fixture
def doubtful(tmp_path):
    """A note at 400 Hz, over a faint one an octave below."""
    return write(tmp_path / "in.wav", note(400) + 0.02 * note(200))


def pitches(tmp_path, *arguments):
    partita("analyze", *arguments, "-o", tmp_path / "m.h5")
    with h5py.File(tmp_path / "m.h5") as model:
        if "voices" not in model:
            return []
        contours = np.split(model["voices/fundamental"][:], model["voices/offsets"][1:-1])
    return [round(float(np.median(contour))) for contour in contours]


def test_a_range_decides_the_octave(tmp_path, doubtful):
    assert pitches(tmp_path, doubtful, "--f0", "300:") == [400]
    assert pitches(tmp_path, doubtful, "--f0", "150:250") == [200]
    assert "low to high" in refused("analyze", doubtful, "--f0", "300:200", status=2)
    assert "pitch.lowest" in refused("analyze", doubtful, "--f0", "1:200", status=2)


def test_a_contour_is_followed_in_the_sounds_own_time(tmp_path):
    source = write(tmp_path / "in.wav", np.r_[note(300), note(400) + 0.02 * note(200)])
    rows = "".join(f"{t:.2f},{0 if t < 1 else 201}\n" for t in np.arange(0, 2, 0.01))
    (tmp_path / "f0.csv").write_text("time,frequency\n" + rows)
    assert pitches(tmp_path, source, "--f0", tmp_path / "f0.csv") == [200]
    assert pitches(tmp_path, source, "--f0", tmp_path / "f0.csv", "--time", "1.2:") == [200]
    done = partita("analyze", source, "--f0", tmp_path / "f0.csv", "--time", ":0.8")
    assert b"no voice" in done.stderr


def test_a_time_and_a_channel_are_analysed_as_if_alone(tmp_path):
    sound = np.c_[np.r_[note(220), note(330)], np.r_[note(262), note(392)]]
    both = write(tmp_path / "both.wav", sound)
    part = write(tmp_path / "part.wav", sound[44100:66150, 1])
    chosen = partita("analyze", both, "--time", "1:1.5", "--channel", 2).stdout
    assert chosen == partita("analyze", part).stdout
    assert "1 to 2" in refused("analyze", both, "--channel", 3, status=2)
    assert "lasts 2 s" in refused("analyze", both, "--time", "5:6", status=2)


def test_a_plugin_replaces_the_pitch_tracker(tmp_path, doubtful):
    (tmp_path / "fixed.cpp").write_text(PLUGIN)
    subprocess.run(["c++", "-std=c++17", "-shared", "-fPIC", "-I", ROOT / "plugins/include",
                    "fixed.cpp", "-o", "fixed.so"], cwd=tmp_path, check=True)
    use = [doubtful, "--plugin", tmp_path / "fixed.so", "--use", "pitch=fixed"]
    assert pitches(tmp_path, *use, "--set", "pitch.fixed.hz=200") == [200]
    assert pitches(tmp_path, *use, "--set", "pitch.fixed.hz=400") == [400]
    assert pitches(tmp_path, *use, "--set", "pitch.fixed.hz=400", "--f0", ":300") == []
    assert "fixed.so" in refused("analyze", *use, "--set", "pitch.fixed.hz=-1")
    partita("plugins", "--check", tmp_path / "fixed.so")


@pytest.mark.parametrize("command, said", [
    ("synthesize a.h5 --layers residual -o b.wav", b"has no residual"),
    ("plot a.h5 --size 800x500 -o a.html", b"--size had no effect"),
    ("analyze a.wav --f0 f0.txt -o b.h5", b"columns are seconds and Hz")])
def test_a_choice_with_nothing_to_work_on_is_warned_of(command, said):
    partita("analyze", write("a.wav", tone(440, 0.4)), "-o", "a.h5")
    Path("f0.txt").write_text("0.1\n0.2\n0.3\n")
    assert said in partita(*command.split()).stderr
