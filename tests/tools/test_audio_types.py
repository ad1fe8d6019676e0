"""Audio files as people have them. ffmpeg and sox make them, and are the independent readers."""

import json
import os
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from support import BIN, level_db, partita, peak_hz, read, refused, shell, tone, write

RATE = 48000
STEREO = np.c_[tone(440, 1, RATE), tone(660, 1, RATE)]
SPEAKERS = [300, 400, 500, 60, 700, 800]  # L R C LFE Ls Rs


@pytest.fixture(autouse=True)
def source(own_folder):
    write("a.wav", STEREO, RATE, "PCM_16")


def ffmpeg(arguments):
    return shell(f"ffmpeg -v error -y {arguments}").stdout


def played(path, channels=2):
    return np.frombuffer(ffmpeg(f"-i {path} -f f32le -"), "<f4").reshape(-1, channels)


def heard(path):
    """The samples that partita reads, and what it says of them."""
    done = partita("stretch", "--fast", "--bits", "float", path, "heard.wav")
    return read("heard.wav"), done.stderr.decode()


def assert_is(samples, wanted, error_db=-120):
    assert samples.shape == wanted.shape
    assert level_db(samples - wanted) < error_db


def change(path, edit):
    Path(path).write_bytes(edit(Path(path).read_bytes()))
    return path


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def with_chunks(wav, *chunks):
    body = wav[8:] + b"".join(chunks)
    return b"RIFF" + struct.pack("<I", len(body)) + body


def chunks_of(path):
    data, found, place = Path(path).read_bytes(), {}, 12
    while place < len(data):
        name, size = struct.unpack_from("<4sI", data, place)
        body = data[place + 8:place + 8 + size]
        found[body[:4] if name == b"LIST" else name] = body
        place += 8 + size + size % 2
    return found


def probe(path):
    entries = "stream=channel_layout:stream_tags:format_tags"
    tree = json.loads(shell(f"ffprobe -v error -of json -show_entries {entries} {path}").stdout)
    facts = {**tree["streams"][0], **tree["streams"][0].get("tags", {}),
             **tree["format"].get("tags", {})}
    return {name.lower(): value for name, value in facts.items()}


def speakers(layout="5.1", pitches=SPEAKERS):
    write("plain.wav", np.column_stack([tone(hz, 0.5, RATE, 0.2) for hz in pitches]), RATE)
    ffmpeg(f"-i plain.wav -af 'channelmap=0|1|2|3|4|5:{layout}' speakers.wav")
    return "speakers.wav"


def pitches_of(samples):
    assert all(abs(level_db(channel[4000:-4000]) + 17) < 2 for channel in samples.T)
    return [round(peak_hz(channel, RATE), -1) for channel in samples.T]


@pytest.mark.parametrize("kind", ["ogg", "opus", "flac", "caf", "m4a"])
def test_each_speaker_keeps_its_sound(kind):
    ffmpeg(f"-i {speakers()} in.{kind}")
    assert pitches_of(heard(f"in.{kind}")[0]) == SPEAKERS
    assert probe("heard.wav")["channel_layout"].startswith("5.1")
    if kind != "m4a":
        assert partita("stretch", "--fast", "speakers.wav", f"out.{kind}").stderr == b""
        assert pitches_of(played(f"out.{kind}", 6)) == SPEAKERS


def test_speakers_pass_through_a_model_and_a_stream():
    ffmpeg(f"-i {speakers()} in.opus")
    shell("partita analyze in.opus | partita encode --quality 8 | partita synthesize -o out.ogg")
    assert pitches_of(played("out.ogg", 6)) == SPEAKERS


def test_a_layout_keeps_its_bytes_or_its_letters():
    speakers("6.0", [300, 400, 500, 2000, 700, 800])
    shell("partita stretch --fast speakers.wav b.flac; partita stretch --fast b.flac c.wav")
    assert probe("b.flac")["channel_layout"] == probe("c.wav")["channel_layout"] == "6.0"
    said = partita("stretch", "--fast", "speakers.wav", "b.ogg").stderr.decode()
    assert "other speakers" in said and "channel 4 for the subwoofer" in said
    assert b"layout" in partita("stretch", "--fast", "speakers.wav", "b.au").stderr


ID3V2 = b"ID3\3\0\0\0\0\x20\0" + (b"TIT2\0\0\0\4\0\0\0Led").ljust(4096, b"\0")
ID3V1 = b"TAG" + b"A title".ljust(125, b"\0")
LYRICS = b"LYRICSBEGININD0000210LYR03000" + b"la " * 1000 + b"003029LYRICS200" + ID3V1


@pytest.mark.parametrize("kind, before, after", [
    ("wav", ID3V2, b""), ("aiff", ID3V2, b""), ("wav", b"", ID3V1), ("flac", ID3V2, ID3V1),
    ("flac", b"", bytes(4096)), ("mp3", bytes(417), b""), ("mp3", b"", bytes(4096)),
    ("mp3", b"", LYRICS), ("ogg", b"", ID3V1)], ids=range(9))
def test_tags_and_padding_around_a_file_cost_no_sound(kind, before, after):
    ffmpeg(f"-i a.wav -id3v2_version 0 b.{kind}" if kind == "mp3" else f"-i a.wav b.{kind}")
    whole = heard(f"b.{kind}")[0]
    assert len(whole) == RATE
    samples, said = heard(change(f"b.{kind}", lambda data: before + data + after))
    assert_is(samples, whole)
    assert said == ""


def test_a_wav_whose_size_has_wrapped_is_read_to_its_end():
    write("b.wav", np.zeros((1, 64)), 768000, "DOUBLE")
    header = Path("b.wav").read_bytes()[:-512]
    frames = 2**23 + 1000
    with open("b.wav", "wb") as file:  # sparse
        file.write(header[:-4] + struct.pack("<I", frames * 512 % 2**32))
        file.seek((frames - 1) * 512, os.SEEK_CUR)
        file.write(np.full(64, np.nan).tobytes() + chunk(b"LIST", b"INFO"))
    # The last frame is unusable, which shows that it was reached without writing 2 GB.
    assert f"sample {frames - 1} of channel 1" in refused("stretch", "--fast", "b.wav", "c.wav")


def test_sound_past_the_end_that_a_header_states_gets_a_warning():
    change("a.wav", lambda wav: wav[:40] + struct.pack("<I", 4000) + wav[44:])
    samples, said = heard("a.wav")
    assert len(samples) == 1000 and "188000 bytes before the file ends" in said


def ogg_checksum(page):
    value = 0
    for byte in page:
        value ^= byte << 24
        for _ in range(8):
            value = (value << 1 ^ (0x104C11DB7 if value >> 31 else 0))
    return struct.pack("<I", value)


@pytest.mark.parametrize("kind", ["opus", "ogg"])
def test_ogg_without_an_end_flag_reads_with_a_warning(kind):
    def unmarked(data):
        last = data.rindex(b"OggS")
        page = data[last:last + 5] + b"\0" + data[last + 6:last + 22] + bytes(4) + data[last + 26:]
        return data[:last] + page[:22] + ogg_checksum(page) + page[26:]

    ffmpeg(f"-i a.wav b.{kind}")
    samples, said = heard(change(f"b.{kind}", unmarked))
    assert_is(samples, played(f"b.{kind}"))
    assert len(samples) >= RATE - 128
    assert "warning" in said and "may be cut off" in said


@pytest.mark.parametrize("name, codec, error_db", [
    ("b.m4a", "aac", -30), ("b.webm", "libopus", -30), ("b.oga", "flac", -120),
    ("b.m4a", "alac", -120), ("b.mka", "flac", -120), ("b.wv", "wavpack", -120)])
def test_other_containers_read_without_delay_or_padding(name, codec, error_db):
    ffmpeg(f"-i a.wav -metadata title=Tone -c:a {codec} {name}")
    samples, said = heard(name)
    assert_is(samples, read("a.wav"), error_db)
    assert said == "" and probe("heard.wav")["title"] == "Tone"


@pytest.mark.parametrize("name, codec", [("b.caf", "alac"), ("b.voc", "pcm_s16le"),
                                         ("b.wav", "libmp3lame")])
def test_what_libsndfile_misreads_is_what_ffmpeg_plays(name, codec):
    ffmpeg(f"-i a.wav -c:a {codec} {name}")
    samples, said = heard(name)
    assert_is(samples, played(name))
    assert said == ""


def test_the_sound_of_a_video_and_of_chained_or_joined_files_is_whole():
    ffmpeg("-f lavfi -i color=s=16x16:d=2 -i a.wav -c:v mpeg4 -c:a flac b.mkv")
    assert_is(heard("b.mkv")[0], read("a.wav"))
    shell("sox a.wav 1.ogg; sox a.wav 2.ogg reverse; cat 1.ogg 2.ogg > b.ogg; sox a.wav a.flac;"
          "printf 'file a.flac\\nfile a.flac\\n' > list")
    assert_is(heard("b.ogg")[0], np.r_[read("1.ogg"), read("2.ogg")])
    ffmpeg("-f concat -i list -c copy b.flac")
    assert_is(heard("b.flac")[0], np.r_[read("a.wav"), read("a.wav")])


@pytest.mark.parametrize("name, flags", [("b.m4a", "-movflags faststart"), ("b.m4a", ""),
                                         ("b.webm", ""), ("b.oga", "-c:a flac"), ("b.aac", "")])
def test_a_cut_in_another_container_is_never_silent(name, flags):
    ffmpeg(f"-i a.wav {flags} {name}")
    change(name, lambda data: data[:len(data) * 2 // 3])
    if name == "b.aac":  # which states no length
        assert "sound may be missing" in heard(name)[1]
    else:
        assert "cut off" in refused("stretch", "--fast", name, "c.wav")


def test_damage_inside_an_mp3_without_a_length_gets_a_warning():
    ffmpeg("-i a.wav -write_xing 0 b.mp3")
    assert "damaged near" in heard(change("b.mp3", lambda b: b[:5000] + bytes(3000) + b[8000:]))[1]


def test_a_playlist_opens_nothing():
    Path("list.ffconcat").write_text("ffconcat version 1.0\nfile a.wav\n")
    assert "refers to other files" in refused("analyze", "list.ffconcat", "-o", "m.h5")


def test_only_an_unusual_file_loads_ffmpeg():
    ffmpeg("-i a.wav a.flac a.mp3 a.ogg a.m4a")
    for kind in ["wav", "flac", "mp3", "ogg", "m4a"]:
        done = subprocess.run([BIN / "partita-stretch", "--fast", f"a.{kind}", "b.wav"], check=True,
                              env={**os.environ, "LD_DEBUG": "files"}, capture_output=True)
        assert (b"libavformat" in done.stderr) == (kind == "m4a")


@pytest.mark.parametrize("kind", ["caf", "w64"])
@pytest.mark.parametrize("encoding", ["", "-b 24", "-e float"])
def test_what_sox_pipes_through_libsndfile_is_the_source(kind, encoding):
    shell(f"sox a.wav {encoding} -t {kind} - | cat > b.{kind}")
    assert_is(heard(f"b.{kind}")[0], read("a.wav"))


@pytest.mark.parametrize("kind, cut", [("flac", "-t 0.5"), ("flac", "-ss 0.3"),
                                       ("opus", "-ss 0.3")])
def test_a_file_trimmed_without_decoding_reads_with_a_warning(kind, cut):
    ffmpeg(f"-i a.wav b.{kind}")
    ffmpeg(f"{cut} -i b.{kind} -c copy c.{kind}")
    samples, said = heard(f"c.{kind}")
    assert_is(samples, played(f"c.{kind}"))
    assert "warning" in said and "trimmed" in said


@pytest.mark.parametrize("rate, kind, written", [(44100, "opus", 48000), (96000, "mp3", 48000)])
def test_a_lossy_type_gets_a_rate_that_it_has(rate, kind, written):
    done = partita("stretch", "--fast", write("b.wav", tone(440, 1, rate), rate), f"b.{kind}")
    assert f"resampled to {written} Hz" in done.stderr.decode()
    assert_is(played(f"b.{kind}", 1)[:, 0], tone(440, 1, written), -30)


@pytest.mark.parametrize("kind", ["opus", "ogg", "mp3"])
def test_floats_at_the_scale_of_integers_are_lowered_for_a_lossy_type(kind):
    done = partita("stretch", "--fast", "-q", write("b.wav", 65536 * STEREO, RATE), f"b.{kind}")
    assert b"lowered by 90.3 dB" in done.stderr
    assert_is(played(f"b.{kind}")[:RATE - 2000], 2 * STEREO[:-2000], -20)


def test_ignore_clipping_clamps_floats_too():
    partita("stretch", "--fast", "--ignore-clipping", write("b.wav", 4 * STEREO, RATE), "c.wav")
    assert_is(read("c.wav"), np.clip(4 * STEREO, -1, 1))


def test_flac_names_a_rate_that_it_cannot_hold():
    write("b.wav", np.zeros(99), 96001)
    assert "flac cannot hold a rate of 96001 Hz" in refused("stretch", "b.wav", "b.flac")


def marked_wav(direction=1):
    ffmpeg("-i a.wav -metadata title=Glöckchen -metadata artist=Nobody -write_bext 1 "
           "-metadata time_reference=172800000 -metadata description=Take marked.wav")
    cues = [struct.pack("<II4sIII", n, at, b"data", 0, 0, at) for n, at in [(1, 6000), (2, 24000)]]
    return change("marked.wav", lambda wav: with_chunks(
        wav, chunk(b"cue ", struct.pack("<I", 2) + b"".join(cues)),
        chunk(b"LIST", b"adtl" + chunk(b"labl", b"\2\0\0\0verse\0") +
              chunk(b"ltxt", struct.pack("<II4s8x", 2, 4000, b"rgn "))),
        chunk(b"smpl", struct.pack("<15I", 0, 0, 20833, 57, 2**30, 0, 0, 1, 0,
                                   0, direction, 12000, 35999, 0, 3))))


@pytest.mark.parametrize("script", [
    "partita stretch --fast -t 1.5 -p 2 marked.wav b.wav",
    "partita analyze marked.wav | partita timescale 1.5 | partita pitch 2 |"
    "partita edit --reverse | partita edit --reverse | partita synthesize -o b.wav",
    "partita encode marked.wav | partita pitch 2 | partita timescale 1.5 |"
    "partita synthesize -o b.wav"], ids=["stretch", "model", "stream"])
def test_marks_follow_the_time_and_the_root_note_the_pitch(script):
    marked_wav()
    assert shell(script).stderr == b""
    chunks, tags = chunks_of("b.wav"), probe("b.wav")
    assert (tags["title"], tags["artist"]) == ("Glöckchen", "Nobody")
    assert tags["time_reference"] == "172800000" and chunks[b"bext"].startswith(b"Take\0")
    assert struct.unpack("<I20xI20xI", chunks[b"cue "]) == (2, 9000, 36000)
    assert b"\2\0\0\0verse\0" in chunks[b"adtl"] and struct.pack("<II", 2, 6000) in chunks[b"adtl"]
    assert struct.unpack("<12xII20xIII4xI", chunks[b"smpl"]) == (59, 2**30, 1, 18000, 53999, 3)


def test_a_crop_moves_the_marks_and_drops_those_outside():
    shell(f"partita analyze {marked_wav()} | partita edit --crop 0.2:0.9 |"
          "partita synthesize -o b.wav")
    chunks = chunks_of("b.wav")
    assert struct.unpack("<I20xI", chunks[b"cue "]) == (1, 14400)
    assert struct.unpack("<44xII8x", chunks[b"smpl"]) == (2400, 26399)
    assert probe("b.wav")["time_reference"] == "172809600"


def test_aiff_keeps_cues_loops_and_the_root_note():
    said = partita("stretch", "--fast", marked_wav(), "b.aiff").stderr.decode()
    assert "BWF time" in said and "loop" not in said
    partita("stretch", "--fast", "b.aiff", "b.wav")
    chunks = chunks_of("b.wav")
    assert struct.unpack("<I20xI20xI", chunks[b"cue "]) == (2, 6000, 24000)
    assert struct.unpack("<12xII20xIII8x", chunks[b"smpl"]) == (57, 2**30, 1, 12000, 35999)


@pytest.mark.parametrize("kind", ["flac", "ogg", "opus", "mp3", "wav", "aiff"])
def test_any_tag_is_kept_and_read_back(kind):
    ffmpeg("-i a.wav -metadata title=Glöckchen -metadata composer=Ann -metadata BPM=120 "
           "-metadata replaygain_track_gain=3 a.flac")
    assert partita("stretch", "--fast", "-t", 2, "a.flac", f"b.{kind}").stderr == b""
    assert len(played(f"b.{kind}")) == pytest.approx(2 * RATE, abs=1024)
    assert probe(f"b.{kind}")["title"] == "Glöckchen"
    partita("stretch", "--fast", f"b.{kind}", "c.flac")
    tags = probe("c.flac")
    assert (tags["title"], tags["composer"], tags["bpm"]) == ("Glöckchen", "Ann", "60")
    assert "replaygain_track_gain" not in tags


@pytest.mark.parametrize("kind", ["ogg", "opus"])
def test_ogg_repeats_its_bytes_and_two_sounds_make_a_chain(kind):
    ffmpeg("-i a.wav -metadata composer=Ann a.flac")
    for name, ratio in ("b", 1), ("c", 1), ("d", 2):
        partita("stretch", "--fast", "-t", ratio, "a.flac", f"{name}.{kind}")
    first, again, other = (Path(f"{name}.{kind}").read_bytes() for name in "bcd")
    assert first == again and first[14:18] != other[14:18]
    Path(f"chain.{kind}").write_bytes(first + other)
    assert len(played(f"chain.{kind}")) == pytest.approx(3 * RATE, abs=2048)


def test_an_uneven_map_says_that_it_removes_the_tempo():
    ffmpeg("-i a.wav -metadata BPM=120 a.flac")
    Path("map.txt").write_text("24000 30000\n48000 48000\n")
    for command in ("partita stretch --fast --timemap map.txt a.flac b.flac",
                    "partita analyze a.flac | partita timescale --timemap map.txt -o b.h5"):
        assert b"the tag bpm is left out" in shell(command).stderr
    assert "bpm" not in probe("b.flac")


def test_what_a_type_or_a_rate_cannot_hold_gets_a_notice():
    said = partita("stretch", "--fast", marked_wav(0), "b.flac").stderr.decode()
    assert all(word in said for word in ["2 of the cues", "LOOPSTART", "root note", "BWF time"])
    assert (probe("b.flac")["loopstart"], probe("b.flac")["looplength"]) == ("12000", "24000")
    assert b"the tag title" in partita("stretch", "--fast", "marked.wav", "b.au").stderr
    assert b"no room for the tags" in partita("encode", "marked.wav", "-b8k", "-o", "b.prt").stderr
    assert os.path.getsize("b.prt") <= 1000
    assert soundfile.info("b.flac").frames == RATE


@pytest.mark.parametrize("kind", ["flac", "ogg", "opus", "mp3", "wav"])
def test_a_tag_that_is_not_utf8_is_kept_or_its_loss_is_named(kind):
    ffmpeg("-i a.wav -metadata artist=$'M\\xfcller' -metadata title=$'a\\xef\\xbf\\xbf' old.wav")
    said = partita("stretch", "--fast", "old.wav", f"b.{kind}").stderr.decode()
    if kind == "wav":
        assert said == "" and b"M\xfcller" in Path("b.wav").read_bytes()
    else:
        assert said == "" and probe(f"b.{kind}")["artist"] == "Müller"


@pytest.mark.parametrize("kind", ["aiff", "caf"])
@pytest.mark.parametrize("layout", ["2.1", "3.0", "quad", "4.0", "5.0", "5.1", "6.1", "7.1"])
def test_apples_layouts_are_read(kind, layout):
    ffmpeg(f"-f lavfi -i anullsrc=cl={layout} -t 0.01 in.{kind}")
    partita("stretch", "--fast", f"in.{kind}", "b.wav")
    assert probe("b.wav")["channel_layout"] == layout


def test_a_tag_whose_name_the_type_refuses_is_named():
    ffmpeg("-i a.wav -metadata größe=groß in.mp3")
    assert b"cannot hold the tag gr" in partita("stretch", "--fast", "in.mp3", "b.flac").stderr


def test_info_gives_a_script_the_tags_and_marks():
    found = json.loads(shell(f"partita analyze {marked_wav()} | partita info --json").stdout)
    metadata = found["metadata"]
    assert metadata["tags"]["title"] == "Glöckchen" and metadata["root_note"] == 57.25
    assert (metadata["cues"][1]["time"], metadata["cues"][1]["label"]) == (0.5, "verse")
    assert metadata["loops"] == [{"start": 0.25, "end": 0.75}]
