"""Sounds that users bring, each through `stretch`, `stretch --fast` and the model chain."""

import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal
from support import SAMPLES, level_db, partita, read, refused, shell, tone, write

RATE = 22050
VOCODERS = ("stretch", "fast")


def through(*names):
    return pytest.mark.parametrize("route", names)


def changed(route, samples, ratio=1, semitones=0, formant=False, rate=RATE, anchors=None,
            steps=None):
    """`anchors` are rows of a time map, and `steps` rows of a pitch map, in seconds."""
    time = pitch = ""
    if anchors:
        np.savetxt("time.txt", anchors, "%.6fs")
        time = "-M time.txt"
    if steps:
        np.savetxt("pitch.txt", steps, "%.6fs %g")
        pitch = "--pitchmap pitch.txt"
    pitch += " --formant" if formant else ""
    write("in.wav", samples, rate)
    if route == "chain":
        shell(f"partita analyze in.wav | partita timescale {time or ratio}"
              f" | partita pitch {semitones} {pitch} | partita synthesize -o out.wav")
    else:
        shell(f"partita stretch {'--fast' if route == 'fast' else ''} {time or f'-t {ratio}'}"
              f" -p {semitones} {pitch} in.wav out.wav")
    return read("out.wav")


def clock(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def between(samples, start, end, rate=RATE):
    return samples[round(start * rate):round(end * rate)]


def middle(samples):
    return samples[len(samples) // 4:-len(samples) // 4]


def faded(samples, seconds=0.02, rate=RATE):
    return samples * signal.windows.tukey(len(samples), 2 * seconds * rate / len(samples))


def noise(seconds, seed=0, rate=RATE):
    return 0.1 * np.random.default_rng(seed).standard_normal(round(seconds * rate))


def filtered(samples, hz, kind, rate=RATE):
    return signal.sosfiltfilt(signal.butter(6, hz, kind, fs=rate, output="sos"), samples, axis=0)


def power_spectrum(samples, rate=RATE):
    return signal.periodogram(samples, rate, "blackmanharris", 4 * len(samples))


def band_db(samples, low, high, rate=RATE):
    wide = high - low >= 100
    hz, power = signal.welch(samples, rate, "hann", 2048) if wide else power_spectrum(samples, rate)
    return 10 * np.log10(power[(hz >= low) & (hz <= high)].sum() * hz[1] + 1e-30)


def cents_off(samples, hz, reach, rate=RATE):
    """How far the strongest sinusoid within `reach` Hz of `hz` lies from it."""
    place, power = signal.periodogram(samples, rate, "hann", 1 << 20)
    return abs(1200 * np.log2(place[np.argmax(power * (abs(place - hz) < reach))] / hz))


def swell_db(samples, seconds=0.1, rate=RATE):
    """From the quietest moment to the loudest."""
    window = signal.windows.hann(round(seconds * rate))
    return np.ptp(10 * np.log10(signal.fftconvolve(samples**2, window, "valid")))


def sawtooth(hz, rate=RATE):
    """`hz` holds the fundamental at each sample."""
    phase = 2 * np.pi * np.cumsum(hz) / rate
    return sum(0.2 / h * np.sin(h * phase) for h in range(1, int(0.45 * rate / hz.max())))


def vowel(hz, formants=(700, 1200, 2600), rate=RATE):
    phase = 2 * np.pi * np.cumsum(hz) / rate
    voice = 0
    for h in range(1, int(4500 / hz.max()) + 1):
        gains = [f**2 / (f**2 - (h * hz)**2 + 130j * h * hz) for f in formants]
        voice = voice + (np.prod(gains, axis=0) / h * np.exp(1j * h * phase)).real
    return 0.1 * voice / voice.std()


def sample(name, seconds):
    samples, rate = soundfile.read(SAMPLES / f"{name}.flac", always_2d=True)
    return samples[:round(seconds * rate), 0], rate


@through(*VOCODERS)
@pytest.mark.parametrize("hz", [41.2, 31])
def test_a_deep_sawtooth_keeps_its_harmonics(route, hz):
    source = faded(sawtooth(np.full(2 * RATE, hz)))
    out = changed(route, source, 1.5)
    for h in range(1, 9):
        wanted, got = (band_db(middle(x), h * hz - 4, h * hz + 4) for x in (source, out))
        assert got == pytest.approx(wanted, abs=1), h


@through(*VOCODERS)
@pytest.mark.parametrize("semitones", [7, -5])
@pytest.mark.parametrize("sound", ["tone", "soprano"])
def test_kept_formants_keep_the_level(route, sound, semitones):
    sung = 700 * 2**(0.03 * np.sin(2 * np.pi * 5.5 * clock(1)))
    source = faded(tone(440, 1, RATE) if sound == "tone" else vowel(sung))
    out = changed(route, source, semitones=semitones, formant=True)
    assert level_db(middle(out)) == pytest.approx(level_db(middle(source)), abs=1)


@through(*VOCODERS)
@pytest.mark.parametrize("semitones", [7, -7])
def test_kept_formants_add_nothing_where_the_source_has_nothing(route, semitones):
    source = faded(tone(440, 1, RATE)) + 0.003 * noise(1)
    out = changed(route, source, semitones=semitones, formant=True)
    for low, high in (1000, 2000), (2000, 4000), (4000, 10000):
        assert band_db(middle(out), low, high) < band_db(middle(source), low, high) + 3


@through(*VOCODERS)
@pytest.mark.parametrize("semitones", [-5, -12])
@pytest.mark.parametrize("top", [7800, 5000])
def test_kept_formants_keep_the_top_of_a_sibilant(route, semitones, top, rate=16000):
    hiss = faded(filtered(noise(0.2, rate=rate), (3000, top), "bandpass", rate), rate=rate)
    voice = faded(vowel(np.full(rate // 4, 180.0), rate=rate), rate=rate)
    source = np.tile(np.r_[voice, hiss], 2)
    out = changed(route, source, semitones=semitones, formant=True, rate=rate)
    wanted, got = (band_db(x, 0.78 * top, 0.95 * top, rate) for x in (source, out))
    assert got == pytest.approx(wanted, abs=3)


@through(*VOCODERS)
def test_hurried_syllables_keep_their_level(route):
    t = clock(3)
    source = vowel(105 * 2**(0.15 * np.sin(2 * np.pi * 1.7 * t))) * np.sin(2 * np.pi * 2 * t)**2
    assert level_db(changed(route, source, 0.4)) == pytest.approx(level_db(source), abs=0.5)


@through(*VOCODERS)
def test_two_microphones_stay_as_far_apart(route):
    t, lag = clock(2), round(0.003 * RATE)
    voice = faded(vowel(140 * 2**(0.1 * np.sin(2 * np.pi * t))) * (t % 0.5 < 0.35))
    voice += noise(2) * np.sin(np.pi * ((t % 0.5 - 0.35) / 0.15).clip(0))
    out = changed(route, np.c_[voice, np.r_[np.zeros(lag), voice[:-lag]]], 1.25)
    assert np.corrcoef(out[:-lag, 0], out[lag:, 1])[0, 1] >= 0.95


@through(*VOCODERS)
def test_digital_silence_between_tones_stays_silent(route):
    note = tone(440, 1, RATE)
    out = changed(route, np.r_[note, np.zeros(RATE), note], 2)
    assert abs(between(out, 2.1, 3.9)).max() < 10**(-90 / 20)


@through(*VOCODERS)
def test_a_frozen_vowel_is_steady(route):
    source = faded(vowel(130 * 2**(0.1 * np.sin(2 * np.pi * 2 * clock(1))))) + 0.02 * noise(1)
    held = between(changed(route, source, anchors=[(0.4, 0.4), (0.404, 3.4), (1, 4)]), 0.6, 3.2)
    assert swell_db(held) < 2
    assert level_db(held) == pytest.approx(level_db(between(source, 0.38, 0.42)), abs=2)


@pytest.mark.parametrize("command", [
    "partita stretch --freeze 0.15:1 --bits float in.wav out.wav",
    "partita analyze in.wav | partita edit --freeze 0.15:1 | partita synthesize -o out.wav"])
def test_a_freeze_just_after_a_strike_holds_its_own_moment(command):
    strike = noise(0.4) * np.exp(-clock(0.4) / 0.025)
    source = np.pad(0.5 * strike / abs(strike).max(), (round(0.105 * RATE), 0))
    write("in.wav", source, RATE)
    shell(command)
    held = [level_db(between(read("out.wav"), start, start + 0.2)) for start in (0.2, 0.55, 0.9)]
    assert np.ptp(held) < 1
    assert held[0] == pytest.approx(level_db(between(source, 0.145, 0.155)), abs=5)


@through(*VOCODERS)
def test_a_voice_thirty_times_as_long_is_continuous(route):
    source = vowel(120 * 2**(0.5 * clock(0.3))) + 0.02 * noise(0.3)
    source /= np.sqrt(signal.fftconvolve(source**2, signal.windows.hann(1001), "same")) / 2
    assert swell_db(middle(changed(route, faded(source), 30))) < 2


@through(*VOCODERS)
@pytest.mark.parametrize("notes", [(82.4, 110), range(150, 221, 10)], ids=["two", "eight"])
def test_each_channel_keeps_its_own_note(route, notes):
    out = changed(route, np.transpose([faded(tone(hz, 1.5, RATE)) for hz in notes]), 1.5)
    for hz, channel in zip(notes, out.T):
        assert cents_off(middle(channel), hz, 50) < 5, hz


@pytest.mark.parametrize("route, hz", [("stretch", 440), ("fast", 440), ("stretch", 110)])
def test_tones_a_semitone_apart_stay_in_tune(route, hz):
    notes = hz, hz * 2**(1 / 12)
    out = changed(route, faded(sum(tone(note, 2, RATE, 0.3) for note in notes)), 1.5)
    for note in notes:
        assert cents_off(middle(out), note, 0.03 * hz) < 5, note
        assert band_db(middle(out), note - 3, note + 3) == pytest.approx(-13.5, abs=1)


@through(*VOCODERS)
def test_a_sweep_on_one_side_leaves_the_gaps_on_the_other_empty(route):
    sweep = 0.5 * signal.chirp(clock(2), 200, 2, 4000, "logarithmic")
    beeps = np.tile(np.r_[faded(tone(1000, 0.1, RATE), 0.002), np.zeros(RATE // 10)], 10)
    out = changed(route, np.c_[faded(sweep), beeps], 1.1)
    for n in range(10):
        gap = between(out[:, 1], 1.1 * (0.2 * n + 0.12), 1.1 * (0.2 * n + 0.18))
        assert level_db(gap) < level_db(tone(1000, 0.1, RATE)) - 60, n


@through(*VOCODERS)
def test_vibrato_is_transposed_without_clicks(route):
    source = faded(sawtooth(440 * 2**(40 / 1200 * np.sin(2 * np.pi * 5.5 * clock(2)))))
    below = filtered(changed(route, source, semitones=2), 200, "lowpass")
    assert abs(middle(below)).max() < 0.2 * 10**(-60 / 20)


@through(*VOCODERS)
def test_a_pitch_map_that_steps_does_not_click(route, rate=44100):
    steps = [(0, 0), (0.4, 2), (0.8, -3), (1.2, 7), (1.6, 0)]
    out = changed(route, faded(tone(440, 2), rate=rate), steps=steps, rate=rate)
    clicks = between(filtered(out, 3000, "highpass", rate), 0.1, 1.9, rate)
    assert abs(clicks).max() < 0.5 * 10**(-60 / 20)


@through(*VOCODERS)
def test_a_kick_on_the_first_sample_is_as_strong_as_the_others(route):
    t = clock(0.5)
    kick = 0.8 * np.sin(2 * np.pi * (50 * t + 3 * (1 - np.exp(-t / 0.03)))) * np.exp(-t / 0.08)
    out = changed(route, np.tile(kick, 3), 0.67)
    first, *later = (level_db(between(out, 0.335 * n, 0.335 * n + 0.015)) for n in range(3))
    assert later == pytest.approx([first, first], abs=1)


@through(*VOCODERS)
def test_a_sound_that_starts_and_ends_at_rest_still_does(route):
    source, rate = sample("bass_woodsy_c", 0.7)
    source[-200:] *= np.linspace(1, 0, 200)**2
    out = changed(route, source, semitones=-3, rate=rate)
    assert abs(out[[0, -1]]).max() < 0.002


@through(*VOCODERS)
def test_a_snare_eight_times_as_slow_is_on_time(route):
    def rise(samples, near, reach):
        """Where the sound first reaches a third of its peak, and where half."""
        size = abs(between(samples, near - reach, near + reach, rate))
        return [near - reach + np.argmax(size > size.max() / n) / rate for n in (3, 2)]

    source, rate = sample("loop_amen", 0.6)
    earliest, latest = (8 * time for time in rise(source, 0.44, 0.03))
    struck = rise(changed(route, source, 8, rate=rate), latest, 0.2)[1]
    assert earliest - 0.01 < struck < latest + 0.01


@through(*VOCODERS)
@pytest.mark.parametrize("hz, rate, semitones", [(3700, 8000, -12), (30000, 96000, -24)])
def test_a_very_high_tone_comes_down_as_a_tone(route, hz, rate, semitones):
    source = faded(tone(hz, 0.6, rate), rate=rate)
    out = middle(changed(route, source, semitones=semitones, rate=rate))
    hz *= 2**(semitones / 12)
    assert band_db(out, hz - 20, hz + 20, rate) == pytest.approx(level_db(middle(source)), abs=1)


def ripple_db(samples, rate, size=2048):
    """The spread of a mean of 16 spectra about its own trend. Steady noise gives 1.1 dB."""
    frames = samples[:16 * size].reshape(16, size) * signal.windows.hann(size)
    power = abs(np.fft.rfft(frames))[:, 300 * size // rate:8000 * size // rate]**2
    level = 10 * np.log10((power / power.mean(axis=1, keepdims=True)).mean(axis=0))
    return np.std(level - signal.savgol_filter(level, 41, 2))


@through(*VOCODERS)
def test_frozen_noise_does_not_ring(route, rate=44100):
    source = noise(1, rate=rate)
    out = changed(route, source, anchors=[(0.5, 0.5), (0.502, 2), (1, 2.5)], rate=rate)
    assert ripple_db(out[round(0.8 * rate):], rate) < 1.6
    assert level_db(between(out, 0.8, 1.8, rate)) == pytest.approx(level_db(source), abs=1)


@through(*VOCODERS)
def test_a_slowed_snare_does_not_ring(route):
    source, rate = sample("drum_snare_hard", 0.3)
    assert ripple_db(changed(route, source, 8, rate=rate)[round(0.1 * rate):], rate) < 1.6


@through(*VOCODERS)
def test_a_faint_passage_after_a_loud_one_is_stretched_as_it_is_alone(route):
    t = clock(0.25)
    faint = 1e-3 * np.concatenate([sawtooth(np.full(len(t), hz)) * np.exp(-t / 0.05)
                                   for hz in (392, 523, 659, 440)])
    out = changed(route, np.r_[faded(3 * noise(1.5)), np.zeros(RATE // 2), faint], 1.5)
    for start in 3 + 0.375 * np.arange(4):
        before, after = (level_db(between(out, at, at + 0.012)) for at in (start - 0.016, start))
        assert before < after - 30


@through("stretch")
@pytest.mark.parametrize("rumble_db", [-60, -50, -40, -30, -20])
def test_a_low_triad_gains_little_dirt_over_any_rumble(route, rumble_db, rate=8000):
    def dirt_db(samples):
        hz, power = power_spectrum(samples[len(samples) // 8:-len(samples) // 8], rate)
        off = abs(hz[:, None] - notes).min(axis=1) > 1.5
        return 10 * np.log10(power[off].sum() / power[~off].sum())

    notes = 65.4 * 2**(np.array([0, 4, 7, 12]) / 12)
    chord = sum(0.12 * np.sin(2 * np.pi * hz * clock(6, rate) + n) for n, hz in enumerate(notes))
    rumble = filtered(noise(6, rate=rate), 150, "lowpass", rate)
    source = faded(chord, 0.2, rate) + rumble * 10**(rumble_db / 20) * chord.std() / rumble.std()
    assert dirt_db(changed(route, source, 1.5, rate=rate)) < dirt_db(source) + 4


def seam_db(loop):
    """The treble that the seam adds, against the sound."""
    joined = filtered(np.r_[loop, loop], 3000, "highpass")
    return 20 * np.log10(abs(joined[len(loop) - 200:len(loop) + 200]).max()) - level_db(loop)


def chord_loop():
    return sum(tone(hz, 1, RATE, 0.2) for hz in (131, 165, 196, 523))


@pytest.mark.parametrize("method", ["model", "fast"])
@pytest.mark.parametrize("change", ["-t 1.2", "-t 0.77 -p 3"])
def test_a_loop_stays_seamless(method, change):
    source = write("in.wav", chord_loop(), RATE)
    partita("stretch", "--method", method, "--loop", *change.split(), source, "out.wav")
    out = read("out.wav")
    assert len(out) == round(RATE * float(change.split()[1]))
    assert seam_db(out) < -60
    assert swell_db(np.r_[out, out], 0.2) < 1


def test_a_wav_loop_over_the_whole_file_stays_seamless():
    wav = write(Path("in.wav"), chord_loop(), RATE).read_bytes()
    wav += b"smpl" + struct.pack("<16I", 60, 0, 0, 0, 60, 0, 0, 0, 1, 0, 0, 0, 0, RATE - 1, 0, 0)
    Path("in.wav").write_bytes(b"RIFF" + struct.pack("<I", len(wav) - 8) + wav[8:])
    partita("stretch", "-t", 1.2, "in.wav", "out.wav")
    assert seam_db(read("out.wav")) < -60


@pytest.mark.parametrize("method", ["model", "fast"])
def test_a_freeze_holds_the_pitch_of_its_moment(method):
    source = write("in.wav", 0.3 * signal.chirp(clock(1), 400, 1, 800), RATE)
    partita("stretch", "--method", method, "-t", 2, "--freeze", "0.25:1", "--freeze", "0.75s:0.5s",
            source, "out.wav")
    out = read("out.wav")
    assert len(out) == 3.5 * RATE
    for start, end, hz in (0.6, 1.4, 500), (2.6, 2.9, 700):
        assert cents_off(between(out, start, end), hz, 100) < 15
        assert swell_db(between(out, start, end)) < 0.5


@pytest.mark.parametrize("value, cause", [("1", "AT:SECONDS"), ("0.2:0", "above 0"),
                                          ("2:1", "outside the sound"), ("0:1e9", "up to")])
def test_a_bad_freeze_is_refused_with_its_cause(value, cause):
    source = write("in.wav", tone(440, 1, RATE), RATE)
    assert cause in refused("stretch", "--freeze", value, source, "out.wav", status=2)


@pytest.mark.parametrize("rows, warned", [("0.1s 0.1s\n0.11s 0.2s", True),
                                          ("0.1s 0.1s\n0.11s 0.2s\n0.12s 0.21s", False)])
def test_a_map_that_runs_on_gets_a_warning(rows, warned):
    Path("map.txt").write_text(rows)
    source = write("in.wav", tone(440, 0.5, 8000), 8000)
    done = partita("stretch", "--fast", "-M", "map.txt", source, "out.wav")
    assert (b"runs on" in done.stderr) == warned


@through("stretch", "fast", "chain")
def test_formants_leave_the_ends_of_a_high_tone_whole(route):
    source = np.pad(tone(5000, 0.3, RATE, 0.3), round(0.2 * RATE))
    out = changed(route, source, semitones=4, formant=True)
    for start in (0.205, 0.48):
        assert level_db(between(out, start, start + 0.015)) == pytest.approx(-13.5, abs=2)


def test_a_loop_too_short_for_its_pitch_is_warned_of():
    write("in.wav", tone(73.5, 300 / RATE, RATE), RATE)
    assert b"300 cents flat" in partita(*"stretch --loop -p 3 in.wav out.wav".split()).stderr


def test_atoms_above_a_lower_rate_do_not_alias():
    blip = tone(6000, 0.02, RATE)
    write("in.wav", np.pad(blip * np.hanning(len(blip)), 4000), RATE)
    shell("partita analyze in.wav | partita convert --rate 8000 | partita synthesize -o out.wav")
    assert abs(read("out.wav")).max() < 0.005


def test_a_hiss_keeps_its_level_under_a_dark_envelope():
    hiss = signal.sosfilt(signal.butter(2, 5000, "high", fs=RATE, output="sos"), noise(1))
    write("in.wav", hiss, RATE)
    write("dark.wav", signal.sosfilt(signal.butter(4, 700, fs=RATE, output="sos"), noise(1)), RATE)
    shell("partita analyze dark.wav -o dark.h5; partita analyze in.wav |"
          "partita edit --envelope-from dark.h5 | partita synthesize -o out.wav")
    assert level_db(read("out.wav")) == pytest.approx(level_db(hiss), abs=2)
