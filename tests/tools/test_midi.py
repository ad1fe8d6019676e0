"""MIDI output, as mido reads it and FluidSynth plays it."""

import mido
import numpy as np
import pytest

from support import level_db, partita, read, refused, shell, write

RATE = 16000
SOUNDFONT = "/usr/share/sounds/sf2/TimGM6mb.sf2"
SCALE = [60, 62, 64, 65, 67, 69, 71, 72, 71, 69, 67, 65, 64, 62, 60]


def midi_of(notes, *flags, gain=1):
    """Each note is its start, its length and its key."""
    sound = np.zeros(round((max(start + length for start, length, _ in notes) + 0.2) * RATE))
    for start, length, key in notes:
        time = np.arange(round(length * RATE)) / RATE
        turns = 440 * 2 ** ((key - 69) / 12) * time
        fade = np.minimum(1, np.minimum(time, length - time) / 0.01)
        sound[round(start * RATE):][:len(time)] += fade * sum(
            0.1 / h * np.sin(2 * np.pi * h * turns) for h in range(1, 7))
    partita("analyze", write("a.wav", gain * sound, RATE), "-o", "a.h5")
    partita("notes", "a.h5", "-o", "a.mid", *flags)
    messages, now = [], 0
    for message in mido.MidiFile("a.mid"):
        now += message.time
        messages.append(message.copy(time=now))
    return messages


def of_type(messages, kind):
    return [message for message in messages if message.type == kind]


def melody(keys):
    return [(0.1 + 0.4 * n, 0.3, key) for n, key in enumerate(keys)]


def test_steady_notes_take_one_channel_and_no_bends_however_quiet():
    messages = midi_of(melody(SCALE), gain=0.02)
    notes = of_type(messages, "note_on")
    assert [note.note for note in notes] == SCALE
    assert {message.type for message in messages if not message.is_meta} == {"note_on", "note_off"}
    assert {note.channel for note in notes} == {0}
    assert all(90 <= note.velocity <= 110 for note in notes)


def test_the_tempo_sets_the_grid_and_the_notes_keep_their_seconds():
    messages = midi_of(melody([60, 64]), "--tempo", 75)
    assert mido.tempo2bpm(of_type(messages, "set_tempo")[0].tempo) == 75
    starts = [note.time for note in of_type(messages, "note_on")]
    assert starts == pytest.approx([0.1, 0.5], abs=0.03)
    assert "tempo" in refused("notes", "a.h5", "-o", "a.mid", "--tempo", 0, status=2)
    assert "plain, bends or mpe" in refused("notes", "a.h5", "-o", "a.mid", "--midi", "x", status=2)
    assert b"--tempo had no effect" in partita("notes", "a.h5", "--tempo", 75).stderr


def test_a_melody_off_its_keys_bends_on_one_channel_unless_plain_is_asked_for():
    messages = midi_of(melody([60.3, 64.3, 66.7]))
    assert {note.channel for note in of_type(messages, "note_on")} == {0}
    assert of_type(messages, "pitchwheel")
    assert not of_type(midi_of(melody([60.3, 64.3]), "--midi", "plain"), "pitchwheel")


def test_mpe_announces_its_zone_and_leaves_the_master_channel_free():
    messages = midi_of(melody(SCALE), "--midi", "mpe")
    controls = [(one.channel, one.control, one.value)
                for one in of_type(messages, "control_change")]
    assert controls[:3] == [(0, 101, 0), (0, 100, 6), (0, 6, 15)]
    assert {value for channel, control, value in controls if control == 6 and channel > 0} == {48}
    played = of_type(messages, "note_on") + of_type(messages, "pitchwheel")
    assert {one.channel for one in played} == set(range(16)) - {0, 9}


def heard_key(sound, start, key):
    """The strongest pitch within a semitone of `key`."""
    part = sound[round((start + 0.05) * 44100):round((start + 0.3) * 44100)]
    spectrum = abs(np.fft.rfft(part * np.hanning(len(part)), 1 << 18))
    keys = 69 + 12 * np.log2(np.maximum(np.fft.rfftfreq(1 << 18, 1 / 44100), 1) / 440)
    assert level_db(part) > -70
    return keys[np.argmax(spectrum * (abs(keys - key) < 1))]


@pytest.mark.parametrize("style", ["bends", "mpe"])
def test_fluidsynth_plays_each_note_at_its_own_pitch(style):
    notes = [(0.1, 0.6, 60.35), (0.1, 0.6, 65.7), (1, 0.6, 69.25)]
    heard = {}
    for each in ["plain", style]:
        midi_of(notes, "--midi", each)
        shell(f"fluidsynth -q -ni -R0 -C0 -r 44100 -F b.wav {SOUNDFONT} a.mid")
        sound = read("b.wav")[:, 0]
        heard[each] = np.array([heard_key(sound, start, key) for start, _, key in notes])
    assert heard[style] - heard["plain"] == pytest.approx([0.35, -0.3, 0.25], abs=0.04)
