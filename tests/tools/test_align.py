"""align, and the commands that use it, against known timing."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import level_db, partita, read, refused, shell, tone, write
from takes import RATE, VOWELS, in_room, melody, play, retimed, vowel, wander, write_score

NOTES = melody(1)


def aligned(a, b, rate=RATE):
    """The map's columns in seconds, and what was said."""
    done = partita("align", a, b)
    return np.loadtxt(io.BytesIO(done.stdout)).T / rate, done.stderr.decode()


def errors(columns, source, target):
    return np.abs(np.interp(source, *columns) - target)


def ratios(columns):
    return np.diff(columns[1]) / np.diff(columns[0])


def listed_notes(*arguments):
    model = partita("analyze", *arguments)
    table = partita("notes", stdin=model.stdout).stdout.decode()
    rows = [(row["start"], row["hz"]) for row in csv.DictReader(io.StringIO(table))]
    starts, hz = np.array(rows, float).T
    return starts, 69 + 12 * np.log2(hz / 440), model.stderr.decode()


@pytest.fixture
def take():
    return write("a.wav", play(NOTES), RATE)


@pytest.mark.parametrize("semitones, tempo, rate, channels", [
    (0, 1, RATE, 1), (5, 1.5, 44100, 2), (-12, 0.7, 8000, 1), (0.4, 2.2, 22050, 1)])
def test_a_known_warp_is_found_in_another_room_key_and_format(take, semitones, tempo, rate,
                                                              channels):
    other = retimed(NOTES, lambda times: wander(times, tempo)) + (0, 0, semitones)
    sound = in_room(play(other, rate, brightness=0.3), rate)
    write("b.wav", np.column_stack([sound, -sound][:channels]), rate)
    columns, said = aligned(take, "b.wav")
    assert said == ""
    assert np.median(errors(columns, NOTES[:, 0], other[:, 0])) < 0.01
    assert errors(columns, NOTES[:, 0], other[:, 0]).max() < 0.04
    assert 0.4 < ratios(columns)[:-1].min() / tempo and ratios(columns)[:-1].max() / tempo < 2


def test_a_take_and_itself_give_the_identity(take):
    columns, said = aligned(take, take)
    assert said == "" and np.abs(columns[0] - columns[1]).max() < 0.002


@pytest.mark.parametrize("a_lead, a_tail, b_lead, b_tail", [(3, 0, 0, 2), (0, 4, 2.5, 0)])
def test_silence_at_the_ends_and_a_longer_pause_are_taken_up(a_lead, a_tail, b_lead, b_tail):
    after = np.flatnonzero(NOTES[1:, 0] - NOTES[:-1, 1] > 0.1)[1] + 1
    a, b = NOTES + (a_lead, a_lead, 0), NOTES + (b_lead, b_lead, 0)
    b[after:, :2] += 1.5
    write("a.wav", play(a, tail=0.3 + a_tail), RATE)
    write("b.wav", play(b, tail=0.3 + b_tail), RATE)
    columns, said = aligned("a.wav", "b.wav")
    assert said == "" and errors(columns, a[:, 0], b[:, 0]).max() < 0.03
    assert columns[1, -1] * RATE == pytest.approx(len(read("b.wav")))


def test_a_pause_in_a_legato_lengthens_the_note_ahead_of_it_and_freezes_nothing(take):
    after = np.flatnonzero(np.abs(NOTES[1:, 0] - NOTES[:-1, 1]) < 1e-6)[3] + 1
    other = NOTES.copy()
    other[after:, :2] += 0.8
    columns, said = aligned(take, write("b.wav", play(other), RATE))
    assert said == "" and errors(columns, NOTES[:, 0], other[:, 0]).max() < 0.04
    assert ratios(columns).max() < 10


def test_short_notes_keep_their_starts_between_pauses_of_other_lengths():
    def staccato(pauses):
        starts = 0.3 + np.cumsum(pauses)
        return np.column_stack([starts, starts + 0.03, NOTES[:len(starts), 2]])

    a, b = staccato([0.2] * 16), staccato([0.2, 0.2, 0.2, 1.2] * 4)
    columns, _ = aligned(write("a.wav", play(a), RATE), write("b.wav", play(b), RATE))
    assert errors(columns, a[:, 0], b[:, 0]).max() < 0.03


@pytest.mark.parametrize("cells", [('"take\n2, ""best""\r\n\n3,4,5"', "b"), ('"a', '"b'),
                                   ('12"', '7"')])
def test_a_quoted_cell_of_a_score_may_span_lines_and_a_stray_quote_hides_no_row(take, cells):
    rows = [f"{start},{end},{key},{cells[n] if n < 2 else ''}\n"
            for n, (start, end, key) in enumerate(NOTES[:3])]
    Path("s.csv").write_bytes("".join(["start,end,midi,comment\n", *rows]).encode())
    starts, _, _ = listed_notes(take, "--score", "s.csv", "--time", ":2")
    assert starts == pytest.approx(NOTES[:3, 0], abs=0.05)


@pytest.mark.parametrize("steady", [lambda seconds: tone(300, seconds, RATE),
                                    lambda seconds: vowel(VOWELS["a"], 120, seconds)])
def test_steady_sounds_are_stretched_and_not_held(steady):
    columns, said = aligned(write("a.wav", steady(0.8), RATE), write("b.wav", steady(1.5), RATE))
    assert said == "" and columns[1, -1] == pytest.approx(1.5, abs=0.05)
    assert 0.5 < ratios(columns).min() and ratios(columns).max() < 4


def test_a_take_that_ends_in_sound_is_not_frozen_to_fill_the_other():
    write("a.wav", play(NOTES)[:round((NOTES[-1, 0] + 0.1) * RATE)], RATE)
    write("b.wav", play(NOTES, tail=2), RATE)
    assert ratios(aligned("a.wav", "b.wav")[0]).max() < 3.1


def tight_and_loose():
    """One take is cut into its first and last notes. The other has a second of silence around."""
    sound = play(NOTES[:10])[round(0.3 * RATE):round((NOTES[9, 0] + 0.1) * RATE)]
    write("tight.wav", sound, RATE)
    write("loose.wav", np.pad(sound, RATE), RATE)
    return sound


def assert_starts_at(seconds, out, sound):
    first, early, late = (round((seconds + by) * RATE) for by in (0, -0.05, 0.05))
    assert not out[:max(early, 0)].any() and not out[late + len(sound):].any()
    assert level_db(out[first:first + 1600]) == pytest.approx(level_db(sound[:1600]), abs=1.5)


@pytest.mark.parametrize("command", [
    "partita stretch -M map.txt tight.wav out.wav",
    "partita stretch --fast -M map.txt tight.wav out.wav",
    "partita analyze tight.wav | partita timescale -M map.txt | partita synthesize -o out.wav",
    "partita analyze --keep-residual tight.wav | partita timescale -M map.txt"
    " | partita synthesize -o out.wav"])
def test_a_take_that_starts_in_sound_waits_in_silence_for_the_other(command):
    sound = tight_and_loose()
    assert shell(f"partita align tight.wav loose.wav -o map.txt; {command}").stderr == b""
    assert len(read("out.wav")) == np.loadtxt("map.txt")[-1, 1]
    assert_starts_at(1, read("out.wav"), sound)


def test_a_lead_in_that_the_other_lacks_goes_without_the_first_attack():
    sound = tight_and_loose()
    shell("partita align loose.wav tight.wav -o map.txt")
    columns = np.loadtxt("map.txt").T / RATE
    assert errors(columns, np.array([1.01, 1.03]), np.array([0.01, 0.03])).max() < 0.005
    partita("stretch", "-M", "map.txt", "loose.wav", "out.wav")
    assert_starts_at(0, read("out.wav"), sound)


@pytest.mark.parametrize("a, b, lead", [("tight.wav", "loose.wav", 0.25),
                                        ("loose.wav", "tight.wav", 0.75)])
def test_an_aligned_morph_blends_silent_ends_and_holds_no_sound_over_them(a, b, lead):
    sound = tight_and_loose()
    partita("edit", a, "--morph", b, "--align", "--amount", 0.25, "-o", "out.wav")
    assert len(read("out.wav")) == pytest.approx(len(sound) + 2 * lead * RATE, abs=2)
    assert_starts_at(lead, read("out.wav"), sound)


@pytest.mark.parametrize("name", ["map.txt", "map.csv"])
def test_stretch_and_timescale_take_the_map_between_models_and_pipes(name):
    notes = NOTES[:8]
    other = retimed(notes, wander)
    write("a.wav", play(notes), RATE)
    write("b.wav", play(other), RATE)
    done = shell(f"partita analyze a.wav -o a.h5; cat b.wav | partita align a.h5 - -o {name}\n"
                 f"partita stretch --timemap {name} a.wav s.wav\n"
                 f"partita timescale --timemap {name} a.h5 | partita synthesize -o t.wav")
    assert done.stderr == b""
    for result in ("s.wav", "t.wav"):
        assert len(read(result)) == len(read("b.wav"))
        onsets = np.array(partita("onsets", result).stdout.split(), float)
        assert np.abs(onsets[:, None] - other[:, 0]).min(axis=0).max() < 0.025


def test_unrelated_takes_get_a_warning_and_a_tame_map(take):
    write("tune.wav", play(melody(2)), RATE)
    write("noise.wav", 0.1 * np.random.default_rng(1).standard_normal(6 * RATE), RATE)
    for other in ("tune.wav", "noise.wav", write_score("tune.csv", melody(5))):
        columns, said = aligned(take, other)
        assert "warning" in said and "unrelated" in said
        assert 0.3 < ratios(columns).min() and ratios(columns).max() < 3.1


def test_an_excerpt_is_found_in_the_whole_with_a_warning():
    notes = melody(3, 60)
    part = notes[20:40] - (notes[20, 0] - 0.3, notes[20, 0] - 0.3, 0)
    write("part.wav", play(part), RATE)
    write("whole.wav", play(notes), RATE)
    columns, said = aligned("part.wav", "whole.wav")
    assert "the second have no counterpart" in said
    assert errors(columns, part[1:, 0], notes[21:40, 0]).max() < 0.03


@pytest.mark.parametrize("samples", [np.zeros(RATE), np.full(50, 0.1), np.ones(300)])
def test_silent_and_tiny_takes_give_a_map_that_can_be_used(take, samples):
    write("odd.wav", samples, RATE)
    write("short.wav", play(NOTES[:1]), RATE)
    for a, b in [("odd.wav", "short.wav"), ("short.wav", "odd.wav"), ("odd.wav", "odd.wav")]:
        partita("align", a, b, "-o", "map.txt")
        partita("stretch", "--timemap", "map.txt", a, "out.wav")
        assert 0 < soundfile.info("out.wav").frames == np.loadtxt("map.txt")[-1, 1]
        partita("edit", a, "--morph", b, "--align", "-o", "morph.wav")


def test_what_cannot_be_aligned_is_refused(take):
    write("empty.wav", np.zeros(0), RATE)
    write("blip.wav", np.ones(3) / 2, RATE)
    assert "no samples" in refused("align", take, "empty.wav")
    assert "1000 times" in refused("align", take, "blip.wav")
    assert "no notes" in refused("align", take, write_score("none.csv", NOTES[:0]))
    assert "only the second" in refused("align", write_score("s.csv", NOTES), take, status=2)
    assert "not JSON" in refused("align", take, take, "-o", "map.json", status=2)
    assert "standard input" in refused("align", "-", "-", status=2)
    assert "--align needs --morph" in refused("edit", take, "--align", "-o", "b.h5", status=2)


def test_a_take_gets_the_timing_of_a_midi_score(take):
    other = retimed(NOTES, wander)
    write("b.wav", play(other), RATE)
    shell(f"partita analyze b.wav --score {write_score('b.csv', other)} | partita notes -o b.mid")
    columns, said = aligned(take, "b.mid")
    assert said == "" and np.mean(errors(columns, NOTES[:, 0], other[:, 0]) < 0.05) > 0.9


def test_analyze_fits_a_score_at_another_tempo_and_in_another_key():
    write("a.wav", in_room(play(NOTES, brightness=0.5)), RATE)
    write_score("s.csv", retimed(NOTES - (0.3, 0.3, 2), lambda times: wander(times, 1.6)))
    starts, keys, said = listed_notes("a.wav", "--score", "s.csv", "--align")
    assert "2 semitones higher" in said and "warning" not in said
    assert np.abs(starts - NOTES[:, 0]).max() < 0.05
    assert keys == pytest.approx(NOTES[:, 2], abs=0.3)


def test_analyze_fits_the_part_of_a_longer_score_that_is_played():
    notes = melody(4, 60)
    part = notes[30:45] - (notes[30, 0] - 0.3, notes[30, 0] - 0.3, 0)
    write("a.wav", play(part), RATE)
    write_score("s.csv", retimed(notes, wander))
    starts, _, said = listed_notes("a.wav", "--score", "s.csv", "--align", "--time", "1:")
    assert "left out" not in said
    wanted = part[part[:, 0] > 1.05, 0] - 1
    assert np.abs(starts[:, None] - wanted).min(axis=0).max() < 0.05


def test_an_aligned_morph_has_each_note_once_and_half_way():
    notes = NOTES[:10]
    other = retimed(notes, lambda times: wander(times, 1.2))
    write("a.wav", play(notes), RATE)
    write("b.wav", play(other + (0, 0, 4), 22050, brightness=0.3), 22050)
    assert partita("edit", "a.wav", "--morph", "b.wav", "--align", "-o", "m.wav").stderr == b""
    seconds = [soundfile.info(name).duration for name in ("a.wav", "b.wav", "m.wav")]
    assert seconds[2] == pytest.approx((seconds[0] + seconds[1]) / 2, abs=0.001)
    half = (notes + other) / 2
    table = partita("features", "m.wav").stdout
    time, hz, level = np.loadtxt(io.BytesIO(table), delimiter=",", skiprows=1, usecols=(0, 1, 3)).T
    for start, key in half[:, [0, 2]]:
        frames = (time > start + 0.04) & (time < start + 0.11)
        assert hz[frames] == pytest.approx(440 * 2 ** ((key + 2 - 69) / 12), rel=0.02)
        assert level[frames].min() > level.max() - 8
