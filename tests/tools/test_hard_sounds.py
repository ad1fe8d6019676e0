"""Deep notes, fast glides, edges and loops, which a stretch or a transposition easily spoils."""

import struct
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from support import level_db, partita, read, shell, tone, write
from test_sound import (RATE, between, changed, clock, faded, filtered, middle, noise, sample,
                        through)


def levels_db(samples, seconds):
    window = signal.windows.hann(round(seconds * RATE))
    power = signal.fftconvolve(samples**2, window / window.sum(), "same")
    return 10 * np.log10(power.clip(1e-20))


def bass_line(notes, harmonics, slurred):
    phases = 2 * np.pi * np.cumsum(np.repeat(notes, round(0.6 * RATE))) / RATE
    sound = sum(0.4 / h * np.sin(h * phases) for h in range(1, harmonics + 1))
    return np.concatenate([faded(part, 0.01) for part in np.split(sound, 1 if slurred else 3)])


BASS_LINES = pytest.mark.parametrize("source", [
    bass_line((41.2, 55, 49), 1, False), bass_line((41.2, 55, 49), 1, True),
    bass_line((41.2, 61.7, 46.2), 6, False), bass_line((36.7, 55, 49), 6, False),
    bass_line((55, 73.4, 65.4), 6, False)], ids=["sines", "slurred", "rich", "deeper", "higher"])


@BASS_LINES
def test_bass_notes_do_not_swell_when_slowed(source):
    assert levels_db(changed("chain", source, 2.5), 0.1).max() < levels_db(source, 0.1).max() + 1.5


@BASS_LINES
def test_bass_notes_do_not_click_when_transposed(source):
    clicks = filtered(changed("chain", source, semitones=3), 2000, "highpass")
    assert abs(clicks[500:-500]).max() < 10**(-60 / 20)


@pytest.mark.parametrize("start, end", [(440, 3520), (3200, 400), (200, 1600)])
def test_a_fast_glide_keeps_its_level_when_much_slower(start, end):
    glide = faded(0.3 * signal.chirp(clock(0.2), start, 0.2, end, "logarithmic"), 0.005)
    out = changed("chain", np.pad(glide, RATE // 10), 8)
    assert between(levels_db(out, 0.1), 1, 2.2) == pytest.approx(level_db(middle(glide)), abs=2)


@pytest.mark.parametrize("start, end", [(2500, 6500), (9000, 3000)])
def test_a_fast_glide_above_any_pitch_is_a_partial(start, end):
    glide = faded(0.3 * signal.chirp(clock(1), start, 1, end))
    shell(f"partita analyze {write('in.wav', glide, RATE)}"
          " | partita synthesize --layers partials -o out.wav")
    assert level_db(middle(read("out.wav") - glide)) < level_db(glide) - 40


@pytest.mark.parametrize("hz", [110, 440, 1234, 5000])
def test_a_tone_of_atoms_keeps_its_level_when_transposed(hz):
    source = faded(tone(hz, 0.6, RATE))
    partita("analyze", "--set", "partials.enabled=0", write("in.wav", source, RATE), "-o", "in.h5")
    for semitones in (3, -5, 7, 12, -12):
        shell(f"partita pitch {semitones} in.h5 | partita synthesize -o out.wav")
        assert level_db(middle(read("out.wav"))) == pytest.approx(level_db(middle(source)), abs=0.3)


@pytest.mark.parametrize("hz", [220, 440, 1000])
@pytest.mark.parametrize("lead", [0, 4800])
def test_a_tone_that_starts_at_once_does_not_overshoot_when_slowed(hz, lead):
    out = changed("chain", np.pad(tone(hz, 1, 16000), (lead, 0)), 1.5, rate=16000)
    assert abs(out).max() < 0.5 * 10**(1 / 20)


@pytest.mark.parametrize("hz", [250, 400, 900])
def test_a_tone_keeps_its_level_up_to_a_jump_in_pitch(hz):
    source = 0.5 * np.sin(2 * np.pi * np.cumsum(np.where(clock(1.5) < 0.75, hz, 1.5 * hz)) / RATE)
    levels = levels_db(changed("chain", source, semitones=-5), 0.04)
    assert between(levels, 0.1, 1.4) == pytest.approx(level_db(source), abs=1)


@pytest.mark.parametrize("hz", [220, 1000, 3000])
def test_no_partial_runs_on_into_silence(hz):
    shell(f"partita analyze {write('in.wav', np.pad(tone(hz, 0.5, RATE), RATE // 4), RATE)}"
          " | partita synthesize --layers partials -o out.wav")
    assert abs(between(read("out.wav"), 0.7505, 1)).max() < 0.005


@through("stretch", "fast")
@pytest.mark.parametrize("name", ["drum_cymbal_closed", "drum_tom_lo_hard", "bd_ada"])
def test_a_hit_that_starts_from_zero_still_does(route, name):
    source, rate = sample(name, 0.2)
    assert abs(changed(route, source, 1.5, rate=rate)[0]) <= 2 * abs(source[0]) + 0.002


@through("stretch", "fast")
@pytest.mark.parametrize("tones", [(697, 1209), (1000, 1500)])
def test_a_sweep_leaves_the_gaps_between_two_tone_beeps_empty(route, tones):
    sweep = faded(0.4 * signal.chirp(clock(2), 440, 2, 1320))
    beep = sum(tone(hz, 0.1, RATE, 0.25) for hz in tones)
    out = changed(route, np.c_[sweep, np.tile(np.r_[beep, 0 * beep], 10)], 1.1)
    for n in range(10):
        gap = between(out[:, 1], 1.1 * (0.2 * n + 0.12), 1.1 * (0.2 * n + 0.18))
        assert level_db(gap) < level_db(beep) - 60, n


@pytest.mark.parametrize("ratio", [0.7, 2])
def test_a_sweep_that_outlives_its_note_stays_in_tune(ratio):
    sweep = faded(0.4 * signal.chirp(clock(2), 440, 2, 1320))
    beeps = np.tile(np.r_[tone(2500, 0.1, RATE, 0.25), np.zeros(RATE // 10)], 10)
    out = changed("chain", np.c_[sweep, beeps], ratio)[:, 0]
    hz = np.diff(np.unwrap(np.angle(signal.hilbert(out)))) * RATE / (2 * np.pi)
    cents = 1200 * np.log2(hz.clip(1) / np.linspace(440, 1320, len(hz)))
    assert np.percentile(abs(between(cents, 0.1 * ratio, 1.9 * ratio)), 99) < 5


def test_a_hit_over_a_hurried_low_note_has_no_echo_ahead_of_it():
    note = sum(tone(110 * h, 1, RATE, 0.3 / h) for h in (1, 2, 3)) * np.exp(-clock(1))
    hit = np.pad(2 * noise(0.2) * np.exp(-clock(0.2) / 0.01), (RATE // 2, 0))
    out = changed("stretch", note + np.pad(hit, (0, RATE - len(hit))), 0.8)
    treble = signal.sosfilt(signal.butter(6, 2000, "high", fs=RATE, output="sos"), out)
    assert level_db(between(treble, 0.38, 0.398)) < level_db(between(treble, 0.4, 0.41)) - 50


@pytest.mark.parametrize("hz, seconds, change, cents", [
    (44, 0.24, "-t 1.045", -76), (44, 0.24, "--fast -p 1", 51), (55, 1, "-t 1.045", -14),
    (220, 0.5, "-t 1.01", -2)])
def test_a_loop_stays_harmonic_and_warns_of_its_tuning(hz, seconds, change, cents):
    length = round(seconds * RATE)
    turns = round(hz * seconds) * np.arange(length) / length
    write("in.wav", sum(0.3 / h * np.sin(2 * np.pi * h * turns) for h in range(1, 9)), RATE)
    said = partita("stretch", "--loop", *change.split(), "in.wav", "out.wav").stderr.decode()
    power = abs(np.fft.rfft(read("out.wav")))**2
    assert power[::power.argmax()].sum() > 0.999 * power.sum()
    warning = f"{abs(cents)} cents {'flat' if cents < 0 else 'sharp'}"
    assert warning in said if abs(cents) > 10 else "cents" not in said


@pytest.mark.parametrize("command", [
    "partita stretch -t 1.23 in.wav out.wav", "partita stretch --fast -p 3 in.wav out.wav",
    "partita analyze in.wav | partita timescale 1.23 | partita synthesize -o out.wav",
    "partita edit --shift 2 in.wav -o out.wav"])
def test_a_loop_inside_a_sample_stays_seamless(command):
    chord = faded(sum(tone(hz, 1.5, RATE, 0.15) for hz in (132, 166, 196, 264)))
    wav = write(Path("in.wav"), chord, RATE).read_bytes() + b"smpl"
    wav += struct.pack("<16I", 60, 0, 0, 0, 60, 0, 0, 0, 1, 0, 0, 0, RATE // 2, RATE - 1, 0, 0)
    Path("in.wav").write_bytes(b"RIFF" + struct.pack("<I", len(wav) - 8) + wav[8:])
    shell(command)
    wav = Path("out.wav").read_bytes()
    first, last = struct.unpack_from("<2I", wav, wav.index(b"smpl") + 52)
    loop = read("out.wav")[first:last + 1]
    seam = filtered(np.r_[loop, loop], 3000, "highpass")[len(loop) - 200:len(loop) + 200]
    assert 20 * np.log10(abs(seam).max()) < level_db(loop) - 60
