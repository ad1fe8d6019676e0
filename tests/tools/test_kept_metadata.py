"""Nothing in a file is dropped without a word, and nothing private travels unseen."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.signal

from support import SAMPLES, level_db, partita, read, shell, tone, write
from test_audio_types import (RATE, assert_is, change, chunk, chunks_of, ffmpeg, heard,
                              played, probe, source, with_chunks)
from test_exchange import frame, matrix

__all__ = ["source"]  # the fixture that writes a.wav


def acid_wav(flags=0):
    write("a.wav", tone(440, 2, 8000), 8000, "PCM_16")
    body = struct.pack("<IHHfIHHf", flags, 57, 0x8000, 0, 4, 4, 3, 120)
    return change("a.wav", lambda wav: with_chunks(wav, chunk(b"acid", body)))


@pytest.mark.parametrize("script, beats, tempo", [
    ("partita stretch -T 120:100 a.wav b.wav", 4, 100),
    ("partita stretch a.wav -t 2 x.flac -q; partita stretch x.flac b.wav", 4, 60),
    ("partita analyze a.wav | partita timescale 0.5 | partita synthesize -o b.wav", 4, 240),
    ("partita analyze a.wav | partita edit --crop 0.5:1.5 | partita synthesize -o b.wav", 2, 120),
    ("echo '1s 0.5s' >m.txt; partita stretch -t 1.5 -M m.txt a.wav b.wav", 4, 80)])
def test_a_loops_tempo_follows_its_stretch(script, beats, tempo):
    acid_wav()
    # After an uneven map the chunk holds the mean tempo, and a notice says that there is no other.
    notices = shell(script).stderr.splitlines()
    assert [b"no one tempo" in line for line in notices] == [True] * ("-M" in script)
    assert struct.unpack("<I8xIHHf", chunks_of("b.wav")[b"acid"]) == (0, beats, 4, 3, tempo)


def test_a_loops_key_follows_its_pitch():
    partita("stretch", "-p", 2, acid_wav(flags=2), "b.wav")
    assert struct.unpack("<IH18x", chunks_of("b.wav")[b"acid"]) == (2, 59)


def test_each_chunk_that_is_not_kept_is_named():
    wav = Path("a.wav").read_bytes()
    ahead = wav[:12] + chunk(b"iXML", b"<BWFXML/>") + chunk(b"JUNK", bytes(28)) + wav[12:]
    Path("b.wav").write_bytes(with_chunks(
        ahead, chunk(b"cart", b"0101"), chunk(b"LIST", b"INFO" + chunk(b"IENG", b"Ann\0"))))
    samples, said = heard("b.wav")
    assert_is(samples, read("a.wav"))
    assert all(name in said for name in ["iXML", "cart", "IENG"]) and "JUNK" not in said
    assert "warning" not in said
    ffmpeg("-i a.wav a.aiff")
    change("a.aiff", lambda aiff: aiff + b"basc" + struct.pack(">I4x", 4))
    assert "basc" in heard("a.aiff")[1]


def test_a_broadcast_wav_claims_no_loudness():
    ffmpeg("-i a.wav -write_bext 1 -metadata description=Take b.wav")
    assert partita("stretch", "--fast", "b.wav", "c.wav").stderr == b""
    assert struct.unpack_from("<5h", chunks_of("c.wav")[b"bext"], 412) == (0x7FFF,) * 5
    assert partita("stretch", "--fast", "c.wav", "d.wav").stderr == b""


def test_a_title_in_latin_1_keeps_its_letters_through_a_stream():
    ffmpeg("-i a.wav -t 0.2 -metadata title=$'Caf\\xe9 \\x96 \\x80' old.wav")
    shell("partita encode old.wav | partita synthesize -o b.flac")
    assert probe("b.flac")["title"] == "Café – €"


@pytest.mark.parametrize("length", [RATE - 775, RATE - 1500])
def test_an_m4a_has_the_length_that_itunes_states(length):
    ffmpeg("-i a.wav a.m4a")
    whole = heard("a.m4a")[0]
    text = f" 00000000 00000400 {48128 - length:08X} {length:016X}".encode()

    def box(name, body):
        return struct.pack(">I", 8 + len(body)) + name + body
    tag = box(b"----", box(b"mean", bytes(4) + b"com.apple.iTunes") +
              box(b"name", bytes(4) + b"iTunSMPB") + box(b"data", b"\0\0\0\1" + bytes(4) + text))
    m4a = bytearray(Path("a.m4a").read_bytes())
    for name in [b"moov", b"udta", b"meta", b"ilst"]:  # each ends with the file
        at = m4a.rindex(name) - 4
        struct.pack_into(">I", m4a, at, len(m4a) + len(tag) - at)
    Path("b.m4a").write_bytes(m4a + tag)
    samples, said = heard("b.m4a")
    assert_is(samples, whole[:length])
    assert said == ""


@pytest.mark.parametrize("kind, codec", [("mkv", "flac"), ("mov", "pcm_s16le"), ("mp4", "alac")])
def test_a_videos_late_sound_gets_a_notice_with_the_offset(kind, codec):
    for offset in [0, 1.5]:
        ffmpeg(f"-f lavfi -i color=s=16x16:d=3 -itsoffset {offset} -i a.wav -c:v mpeg4 "
               f"-c:a {codec} v.{kind}")
        samples, said = heard(f"v.{kind}")
        assert_is(samples, read("a.wav"))
        assert "1.500 s after its picture" in said if offset else said == ""


def test_chapters_become_cues():
    Path("c.txt").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/4\nSTART=1\nEND=4\ntitle=Two\n")
    ffmpeg("-i a.wav -i c.txt -map_chapters 1 -c:a flac a.mka")
    heard("a.mka")
    assert struct.unpack("<I20xI", chunks_of("heard.wav")[b"cue "]) == (1, RATE // 4)


def ogg_checksum(page):
    crc = 0
    for byte in page:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 ^ (0x104C11DB7 if crc >> 31 else 0))
    return crc


@pytest.mark.parametrize("kind", ["opus", "ogg"])
def test_an_early_end_flag_loses_no_sound(kind):
    ffmpeg(f"-i a.wav -page_duration 200000 a.{kind}")
    ogg = Path(f"a.{kind}").read_bytes()
    pages = [bytearray(b"OggS" + page) for page in ogg.split(b"OggS")[1:]]
    page = pages[3]
    page[5] |= 4
    page[22:26] = bytes(4)
    page[22:26] = struct.pack("<I", ogg_checksum(page))
    Path(f"b.{kind}").write_bytes(b"".join(pages))
    samples = heard(f"b.{kind}")[0]
    assert len(samples) >= RATE - 1024
    assert_is(samples, played(f"b.{kind}"), -80)


def test_each_link_of_a_vorbis_chain_is_decoded_alone():
    ffmpeg("-i a.wav -q:a 8 a.ogg")
    ffmpeg("-i a.wav -t 0.3 -q:a 0 b.ogg")
    shell("cat a.ogg b.ogg a.ogg >c.ogg")
    samples, said = heard("c.ogg")
    assert_is(samples, np.concatenate([read(f"{name}.ogg") for name in "aba"]))
    assert said == ""


def test_dts_counts_as_lossy():
    ffmpeg("-i a.wav -strict -2 a.dts")
    partita("stretch", "--fast", "a.dts", "b.wav")
    assert struct.unpack_from("<H", chunks_of("b.wav")[b"fmt "], 14) == (24,)


POSITION = "+48.8584+002.2945/"


@pytest.fixture
def phone():
    ffmpeg(f"-i a.wav -t 0.3 -movflags use_metadata_tags -metadata location={POSITION} "
           f"-metadata com.apple.quicktime.location.ISO6709={POSITION} -metadata where={POSITION} "
           "-metadata comment=secret -metadata title=Bells phone.m4a")
    return "phone.m4a"


def tags_of(path):
    if not path.endswith((".h5", ".prt")):
        return probe(path)
    return json.loads(partita("info", "--json", path).stdout).get("metadata", {}).get("tags", {})


@pytest.mark.parametrize("command", [
    "analyze phone.m4a -o b.h5", "encode phone.m4a -o b.prt", "stretch phone.m4a b.flac",
    "encode all.h5 -o b.prt", "timescale 2 all.h5 -o b.h5", "synthesize all.h5 -o b.flac"])
def test_a_position_is_written_only_on_request(phone, command):
    partita("analyze", phone, "--tags", "all", "-o", "all.h5")
    output = command.split()[-1]
    assert b"--tags all keeps it" in partita(*command.split()).stderr
    assert b"48.858" not in Path(output).read_bytes() and POSITION not in tags_of(output).values()
    assert tags_of(output)["title"] == "Bells"
    assert partita(*command.split(), "--tags", "all").stderr == b""
    assert tags_of(output)["location"] == POSITION
    assert partita(*command.split(), "--tags", "none").stderr == b""
    assert not {"title", "comment", "location"} & tags_of(output).keys()


def test_a_page_holds_only_the_tags_that_it_shows(phone):
    shell(f"partita analyze {phone} --tags all | partita plot -o a.html")
    page = Path("a.html").read_text()
    assert "Bells" in page and "secret" not in page and "48.858" not in page


def test_the_markers_of_loris_become_cues():
    names = b"attack\0release\0"
    markers = frame(b"RBEM", 0, matrix(b"RBEM", [[0.1], [0.4]], 1, "d"),
                    struct.pack(">4siii", b"RBEM", 0x301, len(names), 1) + names + b"\0", stream=2)
    points = [frame(b"RBEP", time, matrix(b"RBEP", [[0, 440, 0.1, 0, 0, 0]], 6)) for time in [0, 1]]
    Path("a.sdif").write_bytes(b"SDIF" + struct.pack(">iii", 8, 3, 1) + markers + b"".join(points) +
                               frame(b"1FQ0", 0, matrix(b"1FQ0", [[440]], 1)))
    done = partita("info", "--json", "a.sdif")
    cues = json.loads(done.stdout)["metadata"]["cues"]
    assert [(cue["time"], cue["label"]) for cue in cues] == [(0.1, "attack"), (0.4, "release")]
    assert b"1FQ0" in done.stderr


def looped_wav(start, end):
    """Three harmonics of 200 Hz, which the loop holds a whole number of times, between fades."""
    fade = np.minimum(1, np.minimum(np.arange(RATE), np.arange(RATE)[::-1]) / 2400)
    sound = sum(tone(200 * h, 1, RATE, 0.3 / h) for h in [1, 2, 3])
    write("a.wav", sound * (fade if start > 0 else 1), RATE, "FLOAT")
    loop = struct.pack("<15I", 0, 0, 20833, 55, 0, 0, 0, 1, 0, 0, 0, start, end - 1, 0, 0)
    return change("a.wav", lambda wav: with_chunks(wav, chunk(b"smpl", loop)))


@pytest.mark.parametrize("start, end", [(12000, 36000), (12000, 16800), (0, 24000)])
@pytest.mark.parametrize("script", [
    "partita stretch -t 1.337 a.wav b.wav", "partita stretch -p 2.7 a.wav b.wav",
    "partita analyze a.wav | partita timescale 1.337 | partita pitch 1 |"
    "partita synthesize -o b.wav"])
def test_a_loop_inside_a_sample_stays_seamless(script, start, end):
    looped_wav(start, end)
    shell(script)
    first, last = struct.unpack("<44xII8x", chunks_of("b.wav")[b"smpl"])
    sound = read("b.wav")
    # As a sampler plays it: three times round, and on.
    held = np.r_[sound[:last + 1], sound[first:last + 1], sound[first:]][max(first, 4800):-9600]
    clicks = scipy.signal.sosfilt(scipy.signal.butter(8, 2000, "high", fs=RATE, output="sos"), held)
    assert abs(clicks[500:]).max() < 1e-3
    levels = np.sqrt(np.convolve(held ** 2, np.hanning(1200), "valid"))
    assert 20 * np.log10(levels.max() / levels.min()) < 1.5


@pytest.mark.parametrize("name, at",
                         [("guit_e_fifths", 1), ("loop_amen", 0.3), ("drum_snare_hard", 0.1)])
def test_info_gives_a_cropped_model_the_energy_that_it_renders(name, at):
    shell(f"partita analyze {SAMPLES}/{name}.flac --time :1.5 | "
          f"partita edit --crop {at}:{at + 0.02} -o a.h5")
    layers = json.loads(partita("info", "--json", "a.h5").stdout)["layers"]
    levels = [layer["level_db"] for layer in layers.values() if layer["level_db"] is not None]
    stated = 10 * np.log10(sum(10 ** (level / 10) for level in levels))
    partita("synthesize", "a.h5", "--bits", "float", "-o", "b.wav")
    assert stated == pytest.approx(level_db(read("b.wav")), abs=2)
