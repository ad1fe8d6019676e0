"""Inputs that have broken other stretchers, through `stretch` and through the model chain.

Bad files and map syntax are in test_files.py and tests/formats.
"""

from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from scipy.signal import chirp, hilbert, square, welch

from support import SAMPLES, level_db, partita, peak_hz, read, refused, shell, tone, write

RATE = 44100
ROUTES = {
    "stretch": "partita stretch {time} -p {pitch} {source} {target}",
    "chain": "partita analyze {source} | partita timescale {time} | partita pitch {pitch} |"
             "partita synthesize -o {target}",
    "residual": "partita analyze --keep-residual {source} | partita timescale {time} |"
                "partita pitch {pitch} | partita synthesize -o {target}"}


def command(route, ratio=1, pitch=0, flags="", source="a.wav", target="b.wav"):
    time = f"{flags} {'-t' if route == 'stretch' else ''} {ratio}"
    return ROUTES[route].format(time=time, pitch=pitch, source=source, target=target)


def changed(route, samples, ratio=1, pitch=0, rate=RATE, flags=""):
    write("a.wav", samples, rate)
    assert shell(command(route, ratio, pitch, flags)).stderr == b""
    out = read("b.wav")
    assert len(out) == round(len(samples) * ratio) and np.isfinite(out).all()
    return out


@pytest.fixture(params=["stretch", "chain"])
def route(request):
    return request.param


def middle(samples):
    return samples[len(samples) // 5:len(samples) * 4 // 5]


def music(seconds):
    return sum(0.5 * soundfile.read(SAMPLES / f"{name}.flac", int(seconds * RATE))[0]
               for name in ["guit_em9", "loop_amen_full"])


def share_away_from_db(samples, hz, rate=RATE):
    power = np.abs(np.fft.rfft(samples * np.blackman(len(samples)))) ** 2
    distance = np.abs(np.fft.rfftfreq(len(samples), 1 / rate) - hz)
    away = distance > 0.02 * hz + 5 * rate / len(samples)
    return 10 * np.log10(power[away].sum() / power.sum() + 1e-30)


@pytest.mark.parametrize("route", ["stretch", "residual"])
def test_no_change_returns_the_input(route):
    time = np.arange(RATE) / RATE
    for samples in [0.5 * square(2 * np.pi * (50 * time + 1000 * time**2)), music(1)]:
        assert level_db(changed(route, samples) - samples) < level_db(samples) - 120
        # A map that stretches only the end leaves no short cut for what comes before.
        shell("echo '0.75s 0.75s' > map.txt;" + command(route, 1.25, flags="-M map.txt"))
        error = read("b.wav")[:RATE // 2] - samples[:RATE // 2]
        assert level_db(error) < level_db(samples) - 120


def test_a_slight_stretch_keeps_each_band_of_the_mono_sum(route):
    def bands(samples):
        hz, density = welch(np.pad(samples.sum(axis=1), 8192), RATE, nperseg=8192, noverlap=6144)
        edges = 1000 * 2 ** ((np.arange(-13, 13) + 0.5) / 3)
        return 10 * np.log10(np.histogram(hz, edges, weights=density)[0])

    source = music(4)
    np.testing.assert_allclose(bands(changed(route, source, 1.013)), bands(source), atol=0.3)


@pytest.mark.parametrize("ratio", [0.5, 1.5, 4])
@pytest.mark.parametrize("kind", ["tones", "noise"])
def test_the_level_is_kept(route, kind, ratio):
    source = (np.random.default_rng(1).normal(0, 0.1, RATE) if kind == "noise" else
              sum(tone(hz, 1, amplitude=0.2) for hz in [220, 330, 1870]))
    assert level_db(changed(route, source, ratio)) == pytest.approx(level_db(source), abs=0.3)


@pytest.mark.parametrize("ratio, pitch", [(0.1, 0), (10, 0), (1, -28), (1, 24)])
def test_extremes_keep_a_tone_whole_and_clean(route, ratio, pitch):
    source = tone(1000, 2 if ratio < 1 else 0.6)
    if pitch > 0:
        source += tone(9000, 0.6, amplitude=0.3)  # this one passes the Nyquist frequency
    out = middle(changed(route, source, ratio, pitch))
    hz = 1000 * 2 ** (pitch / 12)
    assert peak_hz(out) == pytest.approx(hz, rel=0.001)
    assert share_away_from_db(out, hz) < -50
    np.testing.assert_allclose(middle(np.abs(hilbert(out))), 0.5, rtol=0.06)


@pytest.mark.parametrize("length", [0, 1, 150, 1000])
@pytest.mark.parametrize("ratio", [0.7, 2])
def test_a_sound_shorter_than_a_window_stays_its_tone(route, length, ratio):
    out = changed(route, tone(2000, length / RATE), ratio)
    if length > 1:
        assert peak_hz(out) == pytest.approx(2000, rel=0.03)
        assert share_away_from_db(out, 2000) < -15
        assert level_db(out) == pytest.approx(-9, abs=3)


@pytest.mark.parametrize("ratio", [0.6, 2])
@pytest.mark.parametrize("edge", [0, 100])
def test_clicks_at_both_ends_land_at_their_places(route, ratio, edge):
    source = np.zeros(RATE // 2)
    places = [edge, len(source) - 1 - edge]
    source[places] = 0.8
    out = changed(route, source, ratio)
    for place in places:
        near = np.abs(np.arange(len(out)) - place * ratio) < 0.001 * RATE
        assert np.sum(out[near] ** 2) > 0.25 * 0.8**2


def test_a_glide_is_one_partial_without_steps(route):
    time = np.arange(RATE) / RATE
    out = changed(route, 0.5 * chirp(time, 700, 1, 520), 2)
    turns = np.unwrap(np.angle(hilbert(out * np.hanning(len(out)))))[::441] / (2 * np.pi)
    wanted = 700 - 180 * (np.arange(len(turns) - 1) + 0.5) / 200
    np.testing.assert_allclose(middle(np.diff(turns) * 100), middle(wanted), atol=1)
    if route == "chain":
        partita("analyze", "a.wav", "-o", "a.h5")
        with h5py.File("a.h5") as model:
            offsets, amplitude = model["partials/offsets"][:-1], model["partials/amplitude"][:, 0]
        assert np.sum(np.maximum.reduceat(amplitude, offsets.astype(int)) > 0.01) == 1


@pytest.mark.parametrize("anchors", [10, 2000])
def test_every_click_lands_on_its_anchor(route, anchors):
    # Ten of the anchors have a click. Each piece has a ratio of its own.
    sources = np.linspace(0, 2 * RATE, anchors + 1).round()
    steps = np.diff(sources) * np.random.default_rng(1).uniform(0.6, 2, anchors)
    targets = np.r_[0, np.cumsum(steps)].round()
    np.savetxt("map.txt", np.c_[sources, targets], "%d")
    clicks = slice(anchors // 20 or 1, -1, anchors // 10)
    source = np.zeros(2 * RATE)
    source[sources[clicks].astype(int)] = 0.8
    out = changed(route, source, targets[-1] / len(source), flags="--timemap map.txt")
    for target in targets[clicks].astype(int):
        around = np.abs(out[target - 2000:target + 2000])
        assert abs(np.argmax(around) - 2000) <= 0.001 * RATE and around.max() > 0.2


def test_anchors_one_sample_apart_work_however_the_map_was_saved(route):
    Path("clean.txt").write_text("200 300\n201 301\n")
    Path("saved.csv").write_text("source,target\r\n# two\r\n200,300\r\n\r\n201\t301\r\n",
                                 "utf-8-sig")
    out = changed(route, tone(440, 0.5), 1.5, flags="--timemap clean.txt")
    assert share_away_from_db(middle(out), 440) < -50
    assert np.array_equal(changed(route, tone(440, 0.5), 1.5, flags="--timemap saved.csv"), out)


@pytest.mark.parametrize("text", ["100 300\n200 299\n", "200 300\n100 400\n"])
def test_anchors_out_of_order_are_named(text):
    Path("map.txt").write_text(text)
    partita("analyze", write("a.wav", tone(440, 0.1)), "-o", "a.h5")
    assert "map.txt: line 2: " in refused("stretch", "-t2", "-M", "map.txt", "a.wav", "b.wav")
    assert "map.txt: line 2: " in refused("timescale", "--timemap", "map.txt", "a.h5")


def test_a_loud_master_is_turned_down_with_a_warning(route):
    write("a.wav", np.clip(8 * music(1), -1, 0.9999), subtype="PCM_16")
    warning = shell(command(route, 1.2, 1)).stderr.decode()
    shell(command(route, 1.2, 1, target="c.wav --bits float"))
    peak = np.abs(read("c.wav")).max()
    assert peak > 1.01 and f"lowered by {20 * np.log10(peak * 32768 / 32767):.3g} dB" in warning
    np.testing.assert_allclose(read("b.wav"), read("c.wav") / peak, atol=1e-4)


def test_silence_an_offset_and_a_faint_tone_keep_their_level(route):
    assert not changed(route, np.zeros(20000), 1.5, 2).any()
    out = middle(changed(route, 0.25 + tone(440, 1, amplitude=0.1), 1.5, 2))
    assert (out.mean(), out.std()) == pytest.approx((0.25, 0.1 / np.sqrt(2)), rel=0.035)
    out = middle(changed(route, np.full(20000, 0.25), 1.5, 2))
    assert out.mean() == pytest.approx(0.25, rel=0.035)
    faint = tone(440, 0.5, amplitude=10 ** (-90 / 20))
    assert level_db(changed(route, faint, 1.5, 2)) == pytest.approx(level_db(faint), abs=0.3)


@pytest.mark.parametrize("rate, channels, name, subtype, dirt_db", [
    (8000, 1, "a.wav", "PCM_U8", -35), (22050, 3, "a.aiff", "PCM_16", -50),
    (192000, 1, "a.wav", "DOUBLE", -50), (96000, 2, "a.flac", "PCM_24", -50),
    (16000, 8, "a.wav", "PCM_32", -50), (44100, 2, "a.ogg", "VORBIS", -30),
    (48000, 2, "a.opus", "OPUS", -30), (32000, 1, "a.mp3", "MPEG_LAYER_III", -30)])
def test_every_rate_layout_and_type_gives_the_same_tones(
        route, rate, channels, name, subtype, dirt_db):
    notes = 300 * 1.3 ** np.arange(channels)
    # At this length Opus's last packet is whole. libsndfile codes a short one with a click.
    source = np.transpose([tone(hz, 0.812, rate) for hz in notes])
    soundfile.write(name, source, rate, subtype, format="OGG" if subtype == "OPUS" else None)
    shell(command(route, 1.5, 3, source=name))
    out, out_rate = soundfile.read("b.wav", always_2d=True)
    assert (out_rate, out.shape) == (rate, (round(1.5 * len(source)), channels))
    for hz, channel in zip(notes * 2 ** 0.25, middle(out).T):
        assert share_away_from_db(channel, hz, rate) < dirt_db
        assert level_db(channel) == pytest.approx(-9.03, abs=0.6)


@pytest.mark.parametrize("flags", ["", "--fast"])
def test_a_piped_stream_stretches_as_its_file_does(flags):
    write("a.wav", music(0.4), subtype="PCM_16")
    wanted = partita("stretch", *flags.split(), "-t", 1.3, "a.wav", "-").stdout
    for kind in ["wav", "flac"]:
        piped = shell(f"ffmpeg -v error -i a.wav -f {kind} - | partita stretch {flags} -t 1.3 - -")
        assert piped.stdout == wanted
