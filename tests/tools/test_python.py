"""The Python module gives the tools' results."""

import dataclasses
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile

import partita
from support import SAMPLES, level_db, peak_hz, tone, write
from support import partita as tool

RATE = 16000
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A stereo recording with two notes and a drum, and the tool's model of it."""
    folder = tmp_path_factory.mktemp("python")
    notes = np.concatenate([sum(tone(hz * n, 0.4, RATE, 0.2 / n) for n in range(1, 6))
                            for hz in (220, 330)])
    drum = soundfile.read(SAMPLES / "loop_amen.flac", 3 * len(notes))[0][::3]
    write(folder / "a.wav", notes[:, None] * [1, 0.7] + drum / 8, RATE, "PCM_16")
    tool("analyze", folder / "a.wav", "-o", folder / "a.h5")
    tool("pitch", 2, folder / "a.h5", "-o", folder / "b.h5")
    return folder


@pytest.fixture
def model(folder, own_folder):
    for name in ["a.wav", "a.h5", "b.h5"]:
        Path(name).symlink_to(folder / name)
    Path("time.txt").write_text("0.2s 0.3s\n0.5s 0.55s\n")
    Path("pitch.txt").write_text("0.1s 1\n0.5s 2\n")
    Path("amount.txt").write_text("0.1s 0\n0.5s 1\n")
    Path("fifths.scl").write_text("Fifths\n2\n3/2\n2/1\n")
    return partita.load("a.h5")


def made_by(command):
    return partita.decode(tool(*command.split()).stdout)


def heard(command):
    tool(*command.split(), "--bits", "float", "-o", "out.wav")
    return soundfile.read("out.wav", dtype="float32")[0]


def test_a_path_and_its_samples_give_the_tools_model_and_file(model):
    assert all(len(layer) for layer in [model.onsets, model.partials, model.voices, model.atoms,
                                        model.noise])
    assert partita.analyze(Path("a.wav")) == model != partita.load("b.h5")
    with partita.threads(1):
        partita.analyze(*soundfile.read("a.wav", dtype="int16")).save("m.h5")
    assert Path("m.h5").read_bytes() == Path("a.h5").read_bytes()


@pytest.mark.parametrize("flags, keywords", [
    ("--keep-residual --preset compact --resolution 60 --set atoms.enabled=off",
     dict(keep_residual=True, preset="compact", resolution=60, atoms_enabled=False)),
    ("--time 0.1:0.5 --channel 2 --f0 100:500", dict(time=(0.1, 0.5), channel=1, f0=(100, 500))),
    ("--time 0.05:0.35 --f0 f0.txt", dict(time=(0.05, 0.35),
                                          f0=([0, 0.3, 0.31], [220, 220, np.nan]))),
    ("--time :0.3 --use peaks=ddm --set peaks.ddm.side_bins=2 --cache kept",
     dict(time=(None, 0.3), peaks="ddm", peaks_ddm_side_bins=2, cache="cache"))])
def test_analyze(model, flags, keywords):
    Path("f0.txt").write_text("0 220\n0.3 220\n0.31 0\n")
    assert partita.analyze("a.wav", **keywords) == made_by(f"analyze a.wav {flags}")


def test_onsets(model):
    times = [float(line) for line in tool("onsets", "a.wav").stdout.split()]
    assert times and list(partita.onsets("a.wav").time) == pytest.approx(times, abs=1e-6)


@pytest.mark.parametrize("command, change", [
    ("timescale 1.5", lambda m: m.timescale(1.5)),
    ("timescale --duration 1 --timemap time.txt --set transform.rounds=0",
     lambda m: m.timescale(duration=1, timemap=[(0.2, 0.3), (0.5, 0.55)], transform_rounds=0)),
    ("pitch -3 --formant", lambda m: m.pitch(-3, formant=True)),
    ("pitch 1 --pitchmap pitch.txt --glide --formant-shift 2",
     lambda m: m.pitch(1, pitchmap=[(0.1, 1), (0.5, 2)], glide=True, formant_shift=2)),
    ("pitch --freqmap pitch.txt", lambda m: m.pitch(freqmap="pitch.txt")),
    ("edit --layers partials,atoms --time 0.2: --freq :900 --drop",
     lambda m: m.edit(layers=["partials", "atoms"], time=(0.2, None), freq=(None, 900), drop=True)),
    ("edit --note A3 --harmonics 2:3 --keep --gain -3 --shift 1 --delay 0.1",
     lambda m: m.edit(note="A3", harmonics=(2, 3), keep=True, gain=-3, shift=1, delay=0.1)),
    ("edit --time 0.1:0.5 --keep --gain 3", lambda m: m.edit(time=(0.1, 0.5), keep=True, gain=3)),
    ("edit --voice 0 --parts tonal --gain 6", lambda m: m.edit(voice=0, parts="tonal", gain=6)),
    ("edit --note E4 --vibrato 0 --tune F#:major --freeze 0.2:0.1 --freeze 0.5:0.1",
     lambda m: m.edit(note=["E4"], vibrato=0, tune="F#:major", freeze=[(0.2, 0.1), (0.5, 0.1)])),
    ("edit --tune D:fifths.scl --envelope-from b.h5 --morph b.h5 --amount 0:1",
     lambda m: m.edit(tune="D:fifths.scl", envelope_from="b.h5", morph="b.h5", amount=(0, 1))),
    ("edit --tune C,F,G --morph b.h5 --amount amount.txt",
     lambda m: m.edit(tune=["C", "F", "G"], morph="b.h5", amount=[(0.1, 0), (0.5, 1)])),
    ("edit --crop 0.1:0.6 --reverse --morph b.h5 --amount 0.25 --mix b.h5 --at 0.5",
     lambda m: m.edit(crop=(0.1, 0.6), reverse=True, morph=partita.load("b.h5"), amount=0.25,
                      mix="b.h5", at=0.5))])
def test_changes(model, command, change):
    assert change(model) == made_by(f"{command} a.h5")
    assert model == partita.load("a.h5")


@pytest.mark.parametrize("flags, keywords", [
    ("", {}), ("--layers partials,noise --time 0.1:0.3", dict(layers="partials,noise",
                                                              time=(0.1, 0.3))),
    ("--parts tonal", dict(parts=["tonal"]))])
def test_synthesize(model, flags, keywords):
    assert np.array_equal(model.synthesize(**keywords), heard(f"synthesize a.h5 {flags}"))


@pytest.mark.parametrize("flags, keywords", [
    ("-t 2 -p 3", dict(ratio=2, semitones=3)),
    ("--fast --timemap time.txt --freeze 0.3:0.2",
     dict(method="fast", timemap="time.txt", freeze=(0.3, 0.2))),
    ("--loop -D 1 --set heap.iterations=1", dict(loop=True, duration=1, heap_iterations=1))])
def test_stretch(model, flags, keywords):
    assert np.array_equal(partita.stretch(*soundfile.read("a.wav"), **keywords),
                          heard(f"stretch a.wav {flags}"))


def test_audio_files_are_written_as_the_tools_write_them(model):
    marked = partita.read_audio("a.wav")
    marked.metadata.cues.append(partita.Cue(0.25, label="é"))
    partita.write_audio("marked.wav", marked)
    partita.write_audio("m.wav", partita.stretch_recording("marked.wav", ratio=2, method="fast"))
    tool("stretch", "--fast", "-t", 2, "marked.wav", "t.wav")
    assert Path("m.wav").read_bytes() == Path("t.wav").read_bytes()
    assert partita.read_audio("m.wav").metadata.cues == [partita.Cue(0.5, label="é")]
    partita.write_audio("m.flac", model.recording())
    assert Path("m.flac").read_bytes() == tool("synthesize", "a.h5", "--format", "flac").stdout
    with pytest.warns(partita.PartitaWarning, match="lowered by 6.02 dB"):
        partita.write_audio("loud.wav", tone(500, 0.1, RATE, 2), RATE, subtype="int16")


def test_live_stretching_does_not_depend_on_its_blocks():
    audio = tone(440, 1, RATE)[:, None] * [1, 0.5]
    live = partita.LiveStretcher(RATE, 2, ratio=1.5, semitones=2)
    whole, pieces = (np.concatenate([*map(live.process, blocks), live.finish()])
                     for blocks in ([audio], np.split(audio, [0, 1, 3, 700, 9000])))
    assert np.array_equal(whole, pieces)
    assert whole.shape == (1.5 * RATE, 2)
    assert peak_hz(whole[:, 1], RATE) == pytest.approx(440 * 2**(2 / 12), abs=0.5)
    assert level_db(whole[-3000:-1000, 1]) == pytest.approx(level_db(audio[:, 1]), abs=0.5)
    assert 0 < live.latency < RATE / 4


@pytest.mark.parametrize("source, flags, keywords", [
    ("a.wav", "--bitrate 24k", dict(bitrate=24000)),
    ("a.h5", "--quality 3 --phase none", dict(quality=3, phase="none"))])
def test_encode_and_decode(model, source, flags, keywords):
    stream = partita.encode(source, **keywords)
    tool("encode", source, *flags.split(), "-o", "a.prt")
    assert stream == Path("a.prt").read_bytes()
    assert partita.decode(stream) == made_by("decode a.prt")
    assert partita.stream_bits(stream) == json.loads(tool("info", "--json", "a.prt").stdout)["bits"]


def test_a_damaged_stream_is_recovered_and_a_whole_one_drawn(model):
    stream = partita.encode(model.timescale(3, transform_rounds=0), quality=1)
    Path("a.prt").write_bytes(stream)
    Path("cut.prt").write_bytes(stream[:-50])
    with pytest.warns(partita.PartitaWarning, match="packet"):
        assert partita.decode(stream[:-50], recover=True) == made_by("decode --recover cut.prt")
    with pytest.warns(partita.PartitaWarning, match="but the recording 0.8 s"):
        picture = partita.plot_bits(stream, audio="a.wav", title="a.prt", size=(600, 400))
    assert picture.content == tool(*"plot a.prt --bits --audio a.wav --size 600x400".split()).stdout


def test_compare(model):
    wanted = json.loads(tool("compare", "a.wav", "a.h5", "--json", "--align").stdout)
    found = partita.compare(soundfile.read("a.wav")[0], model, RATE, align=True)
    assert dataclasses.asdict(found) == wanted
    assert partita.compare("a.h5", model).identical


def test_diff(model):
    changed = model.pitch(2).edit(note="B3", gain=-6)
    changed.save("c.h5")
    wanted = json.loads(tool("diff", "a.h5", "c.h5", "--json", "--db", 1, status=1).stdout)
    found = partita.diff(model, changed, db=1)
    assert found and not partita.diff(model, "a.h5")
    assert {name: getattr(found, name) for name in wanted["global"]} == wanted["global"]
    assert found.changes["partials"] and found.relation == wanted["relation"]
    assert found.sound.db == wanted["sound"]["auditory_distance_db"]
    assert found.energy["atoms"] == tuple(wanted["energy"]["atoms"].values())
    assert [(b.name, round(b.level_db - a.level_db)) for a, b in found.notes] == [("B3", -6)]
    for name, layer in wanted["layers"].items():
        assert len(found.changes[name]) == len(layer["changes"])
        for mine, theirs in zip(found.changes[name], layer["changes"]):
            assert {key: getattr(mine, key) for key in theirs} == pytest.approx(theirs)
    assert found.plot().content.startswith(b"\x89PNG")


def test_notes(model):
    notes = model.notes()
    assert [note.name for note in notes] == ["A3", "E4"]
    for note, hz in zip(notes, [220, 330]):
        assert np.median(note.contour.hz) == pytest.approx(hz, rel=0.01)
        assert np.median(note.harmonics[3].hz) == pytest.approx(3 * hz, rel=0.01)
        assert {partial.harmonic for partial in note.partials} >= {1, 2, 3}
    model.save_notes("notes.json", contour=True)
    wanted = tool("notes", "a.h5", "--json", "--contour").stdout
    assert Path("notes.json").read_bytes() == wanted


def test_info_plot_and_convert(model):
    layers = json.loads(tool("info", "--json", "a.h5").stdout)["layers"]
    for name, facts in model.info().items():
        assert facts == pytest.approx({key: layers[name][key] for key in facts})
    picture = model.plot(title="a.h5", spectrogram=True, freq=(100, 4000), size=(600, 400))
    assert picture._repr_png_() == tool("plot", "a.h5", "--spectrogram", "--freq", "100:4000",
                                        "--size", "600x400").stdout
    assert model._repr_png_().startswith(b"\x89PNG")
    with pytest.warns(partita.PartitaWarning):
        model.with_rate(22050).save("m.sdif", channel=1)
    tool("convert", "a.h5", "t.sdif", "--rate", 22050, "--channel", 2)
    assert Path("m.sdif").read_bytes() == Path("t.sdif").read_bytes()


def test_every_parameter_and_estimator_of_the_tools_has_a_keyword():
    listed = json.loads(tool("plugins", "--json").stdout)
    mine = [dataclasses.asdict(parameter) for parameter in partita.parameters().values()]
    assert all(parameter.pop("keyword").isidentifier() for parameter in mine)
    assert mine == listed["parameters"]
    assert [(one.stage, one.name) for one in partita.estimators()] == [
        (one["stage"], one["name"]) for one in listed["estimators"]]


def test_a_choice_without_effect_is_a_warning_at_the_callers_line(model):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        partita.analyze("a.wav", time=(0, 0.1), atoms_enabled=False, atoms_snr=20)
    assert [(one.filename, str(one.message)) for one in caught] == [
        (__file__, "atoms.snr had no effect; that needs atoms.enabled=on")]


@pytest.mark.parametrize("call, message", [
    (lambda m: partita.analyze("a.wav", peaks_resolutoin=20), "did you mean 'peaks_resolution'"),
    (lambda m: partita.analyze("a.wav", resolution=-1), "resolution must be from"),
    (lambda m: partita.analyze("a.wav", noise_order=2.5), "whole number"),
    (lambda m: partita.analyze("a.wav", peaks="none"), "choose from quadratic"),
    (lambda m: partita.analyze("a.wav", 44100), "own rate of 16000"),
    (lambda m: partita.analyze("a.wav", time=(5, 6)), "outside the sound"),
    (lambda m: partita.analyze("a.h5"), "a.h5"),
    (lambda m: partita.load("caf\udce9.h5"), "caf.*No such file"),
    (lambda m: m.save("a\0b"), "zero byte"),
    (lambda m: m.save("m.wav"), "m.wav"),
    (lambda m: m.timescale(0), "time ratio must be from"),
    (lambda m: m.timescale(timemap=[(0.2, 0.3), (0.4, 0.1)]), "timemap.*line"),
    (lambda m: m.timescale(2, peaks_resolution=20), "no setting"),
    (lambda m: m.pitch(float("nan")), "must be a number"),
    (lambda m: m.edit(time=(0, 1)), "say what to do"),
    (lambda m: m.edit(note="H9", drop=True), "H9"),
    (lambda m: m.synthesize(layers="partial"), "one of transients, partials"),
    (lambda m: partita.stretch("a.wav", pitch=2), "give semitones"),
    (lambda m: partita.stretch("a.wav", method="best"), "best"),
    (lambda m: partita.encode(m, bitrate=16), "rate"),
    (lambda m: partita.decode(partita.encode(m, quality=0)[:-9]), "the bytes")])
def test_a_wrong_request_is_an_error_that_names_its_cause(model, call, message):
    with pytest.raises(partita.Error, match=message):
        call(model)
