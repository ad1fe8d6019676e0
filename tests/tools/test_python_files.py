"""Python's keywords for tags, MIDI and tunings, and its forks."""

from pathlib import Path

import mido
import numpy as np
import pytest

import partita
from support import peak_hz
from test_python_calls import NOTE, RATE, python


@pytest.mark.parametrize("tags, kept", [("safe", {"title"}), ("all", {"title", "location"}),
                                        ("none", set())])
@pytest.mark.filterwarnings("ignore:.*position is left out")
def test_a_position_is_written_only_on_request(tags, kept):
    metadata = partita.Metadata(tags={"title": "A", "location": "+1.5+002.5/"})
    sound = partita.Recording(NOTE, RATE, metadata=metadata)
    partita.analyze(sound).save("a.h5", tags=tags)
    partita.write_audio("a.flac", sound, tags=tags)
    for read in [partita.load("a.h5"), partita.read_audio("a.flac"),
                 partita.decode(partita.encode(sound, tags=tags))]:
        assert set(read.metadata.tags) == kept


@pytest.mark.filterwarnings("ignore:the recording's A4")
def test_tunings_and_midi_have_the_tools_keywords():
    model = partita.analyze(NOTE, RATE)
    Path("m.kbm").write_text("0\n0\n127\n60\n55\n203\n0\n")
    for keywords, hz in [({"reference": 444}, 197.8), ({"reference": "auto"}, 200),
                         ({"kbm": "m.kbm"}, 203)]:
        tuned = model.edit(tune="chromatic", **keywords).synthesize()
        assert peak_hz(tuned, RATE) == pytest.approx(hz, abs=0.2)
    model.save_notes("a.mid", midi="plain", tempo=60)
    tempo, note, *_ = mido.MidiFile("a.mid")
    assert (tempo.tempo, note.type) == (1_000_000, "note_on")


def test_a_samplers_loop_stays_seamless():
    sound = partita.Recording(NOTE, RATE, metadata=partita.Metadata(loops=[partita.Loop(0.1, 0.5)]))
    out = partita.stretch_recording(sound, ratio=1.505)
    start, end = (round(time * RATE) for time in [0.1 * 1.505, 0.5 * 1.505])
    assert np.abs(out.samples[end - 2:end + 2] - out.samples[start - 2:start + 2]).max() < 0.002


def test_a_child_can_load_and_save_whatever_the_parents_threads_were_doing():
    python("""
import os, signal, threading, warnings
warnings.simplefilter("ignore", DeprecationWarning)  # of a fork beside threads
model = partita.analyze(np.random.default_rng(1).normal(0, 0.1, 4000), 8000)
done = threading.Event()

def work(name):
    model.save(name + ".h5")
    partita.write_audio(name + ".wav", partita.load(name + ".h5").synthesize(), 8000)

def busy(name):
    while not done.is_set():
        work(name)

work("first")
threads = [threading.Thread(target=busy, args=(name,), daemon=True) for name in "ab"]
for thread in threads:
    thread.start()
for n in range(40):
    if (child := os.fork()) == 0:
        signal.alarm(60)
        work("child")
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
done.set()
for thread in threads:
    thread.join()
""")
