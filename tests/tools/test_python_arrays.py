"""Sounds and columns as NumPy arrays, and models that are built or damaged through them."""

import copy
import gc
import pickle

import h5py
import numpy as np
import pytest

import partita
from support import peak_hz, tone

RATE = 8000
STEREO = np.round(np.stack([tone(440, 0.2, RATE), tone(660, 0.2, RATE)], 1) * 128) / 128
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def model():
    """Two rows in every layer."""
    pair = np.full((2, 2), 0.1)
    return partita.Model(
        RATE, onsets=partita.Onsets(time=[0, 0.1]),
        transients=[partita.Transient(t, 0.001, 0.01, [500, 900], pair) for t in (0, 0.1)],
        partials=[partita.Partial([0, 0.1, 0.2], 440, [[0.2, 0.1]] * 3, voice=1, harmonic=1),
                  partita.Partial([0.05, 0.2], [880, 890], 0.1, bandwidth=0.2)],
        voices=[partita.Voice([0, 0.1], 100), partita.Voice([0, 0.2], 440, 0.5)],
        atoms=partita.Atoms(time=[0.1, 0.05], duration=[0.02] * 2, frequency=[1e3, 2e3],
                            amplitude=pair),
        noise=partita.Noise(time=[0, 0.2], gain=pair / 9, reflection=np.zeros((2, 2, 3)),
                            seed=2**64 - 1),
        residual=partita.Residual(samples=STEREO / 100),
        metadata=partita.Metadata({"title": "é"}, loops=[partita.Loop(0, 0.1, "backward")]))


def held(audio):
    partita.write_audio("a.wav", audio, RATE, subtype="float32")
    return partita.read_audio("a.wav").samples


@pytest.mark.parametrize("audio", [
    STEREO.astype(np.float16), STEREO.astype(">f4"), STEREO.astype(np.longdouble), STEREO.tolist(),
    np.asfortranarray(STEREO), STEREO[::-1].copy()[::-1], np.repeat(STEREO, 3, 1)[:, ::3],
    *((STEREO * 2.0**(bits - 1)).astype(f"int{bits}") for bits in (8, 16, 32, 64)),
    *(((STEREO + 1) * 2.0**(bits - 1)).astype(f"uint{bits}") for bits in (8, 16, 32, 64))])
def test_any_type_and_strides_give_the_same_samples(audio):
    assert np.array_equal(held(audio), STEREO)


@pytest.mark.parametrize("shape", [(100,), (100, 1), (100, 3), (1,), (1, 2), (0,), (0, 2)])
def test_a_stretch_keeps_the_dimensions(shape):
    stretched = partita.stretch(np.zeros(shape), float(RATE), ratio=2)
    assert (stretched.shape, stretched.dtype) == ((2 * shape[0], *shape[1:]), np.float32)


@pytest.mark.parametrize("audio, rate, message", [
    (STEREO.T, RATE, "transposed"), (STEREO[:20, :1].T, RATE, "transposed"),
    (STEREO[None], RATE, r"\(samples, channels\)"), (STEREO + 0j, RATE, "complex"),
    (STEREO, None, "sample rate"), (STEREO, 8000.5, "whole number"), (STEREO, 10, "not 10"),
    (STEREO, 2**40, "range"), (np.zeros((99, 65)), RATE, "65"), (np.zeros((9, 0)), RATE, "channel"),
    ([0, np.nan], RATE, "sample 1"), ([0, 1e300], RATE, "sample 1"), ([1e20], RATE, "limit")])
def test_an_unusable_array_is_refused(audio, rate, message):
    with pytest.raises(partita.Error, match=message):
        partita.analyze(audio, rate)


def test_a_live_block_must_have_the_channels():
    live = partita.LiveStretcher(RATE, 2)
    with pytest.raises(partita.UsageError, match="transposed"):
        live.process(STEREO[:5].T)
    with pytest.raises(partita.UsageError, match="2 channel"):
        live.process(STEREO[:, 0])


def test_the_columns_are_the_files(model):
    model.residual.source_time, model.residual.target_time = [0, 1], [0, 2]
    model.save("m.h5")
    assert partita.load("m.h5") == model
    with h5py.File("m.h5") as file:
        for group in ["onsets", "transients", "partials", "voices", "atoms", "noise", "residual"]:
            for name, stored in file[group].items():
                column = getattr(getattr(model, group), name)
                assert np.array_equal(column.T if name == "samples" else column, stored), name
                assert name != "offsets" or column.dtype == np.int64


def test_columns_and_rows_are_views_that_outlive_their_model():
    model = partita.Model(RATE, partials=partita.Partials(
        offsets=[0, 2], time=[0, 1], frequency=[440, 440], amplitude=[0.5, 0.5]))
    assert model.synthesize()[:-1] == pytest.approx(tone(440, 1, RATE)[:-1], abs=1e-3)
    frequency = model.partials.frequency
    frequency *= 2
    model.partials[-1].frequency[:] += 21.5
    model.partials.phase = None
    assert peak_hz(model.synthesize(), RATE) == pytest.approx(901.5, abs=0.1)
    del model
    gc.collect()
    litter = [np.ones(2, np.float32) for _ in range(1000)]
    assert litter and list(frequency) == [901.5, 901.5]


def test_absent_phases_are_those_of_a_file_without_them(model):
    model.save("m.h5")
    with h5py.File("m.h5", "r+") as file:
        del file["partials/phase"]
    missed = model.partials.phase - partita.load("m.h5").partials.phase
    assert np.abs(np.exp(1j * missed) - 1).max() < 1e-5


def test_rows_build_the_model_that_they_came_from(model):
    assert (model.channels, model.length, model.noise.order) == (2, 1600, 3)
    assert [(one.voice, len(one.time)) for one in model.partials] == [(1, 3), (-1, 2)]
    rebuilt = model.copy()
    for name in ["onsets", "transients", "partials", "voices"]:
        setattr(rebuilt, name, list(getattr(model, name)))
    assert rebuilt == model
    rebuilt.partials = [one for one in model.partials if one.frequency.mean() > 500]
    assert rebuilt != model and list(rebuilt.partials.offsets) == [0, 2]
    assert list(model.partials[[False, True]].frequency) == [880, 890]
    assert len(model.transients[::-1]) == 2 and len(model.voices[2:]) == 0
    assert partita.Model(RATE).synthesize().shape == (0,)


def test_rows_need_neither_their_voices_nor_each_others_phases(model):
    new = partita.Partial([0, 0.07, 0.2], 1234, [[0.1, 0.1]] * 3)
    both, first, second = (partita.Model(RATE, partials=rows).synthesize()
                           for rows in ([model.partials[0], new], model.partials[:1], [new]))
    assert abs(both - first - second).max() < 1e-5


def test_a_model_can_be_pickled_and_copied(model):
    for other in [pickle.loads(pickle.dumps(model)), copy.deepcopy(model), model.copy()]:
        assert other == model
        other.atoms.amplitude[0] = 0
        assert other != model


@pytest.mark.parametrize("layer", ["partials", "transients", "voices"])
@pytest.mark.parametrize("index, value", [(0, 1), (1, -1), (1, 10**12), (2, -2**63), (2, 99)])
def test_overwritten_offsets_are_an_error_everywhere(model, layer, index, value):
    getattr(model, layer).offsets[index] = value
    for call in [model.synthesize, model.notes, model.info, model.plot, lambda: model.pitch(1),
                 lambda: model.save("m.h5"), lambda: model.edit(gain=1),
                 lambda: partita.encode(model), lambda: partita.diff(model, model),
                 lambda: model.with_rate(9e3), lambda: list(getattr(model, layer))]:
        with pytest.raises(partita.Error, match=f"{layer}/offsets"):
            call()


@pytest.mark.filterwarnings("ignore::partita.PartitaWarning")
def test_any_damage_to_a_column_is_an_error_or_harmless(model):
    random = np.random.default_rng(1)
    calls = [partita.Model.synthesize, partita.Model.notes, partita.Model.info,
             lambda m: m.edit(reverse=True), lambda m: m.save("m.h5"), lambda m: m.with_rate(9000),
             lambda m: model.edit(mix=m), lambda m: model.edit(morph=m), lambda m: m.timescale(2)]
    places = [(group, name) for group in ["onsets", "transients", "partials", "voices", "atoms",
                                          "noise", "residual"]
              for name, column in vars(getattr(model, group)).items() if np.size(column) > 1]
    refused = 0
    for group, name in places * 3:
        damaged = model.copy()
        column = getattr(getattr(damaged, group), name)
        if random.random() < 0.3:
            setattr(getattr(damaged, group), name, column[1:])
        else:
            bad = [-2, 7, 2**31 - 1] if column.dtype.kind == "i" else [np.nan, np.inf, -1, 1e30]
            column.flat[random.integers(column.size)] = random.choice(bad)
        try:
            calls[random.integers(len(calls))](damaged)
        except partita.Error:
            refused += 1
    assert refused > 2 * len(places)


def test_a_mistaken_column_is_named(model):
    with pytest.raises(AttributeError, match="no column 'frequencies'"):
        model.partials.frequencies = [1]
    with pytest.raises(partita.UsageError, match="partials/offsets must hold whole numbers"):
        model.partials.offsets = [0, 2.5]
    model.partials.amplitude = model.partials.amplitude.T
    with pytest.raises(partita.Error, match="partials/amplitude .* transposed"):
        model.validate()


def test_a_rows_arrays_change_in_place_but_cannot_be_replaced(model):
    model.partials[1].frequency *= 2
    assert model.partials.frequency.tolist() == [440, 440, 440, 1760, 1780]
    with pytest.raises(AttributeError, match="layer's column"):
        model.partials[1].frequency = np.ones(2)


@pytest.mark.parametrize("pitchmap",
                         [([0, 0.1], [3, 12]), [(0, 3), (0.1, 12)], [[0, 3], [0.1, 12]]])
def test_a_map_of_two_points_is_read_by_its_form(pitchmap):
    out = partita.stretch(tone(440, 0.5, RATE), RATE, pitchmap=pitchmap, method="fast")
    assert peak_hz(out[RATE // 4:], RATE) == pytest.approx(880, abs=5)


def test_what_could_be_read_in_two_ways_is_refused():
    with pytest.raises(partita.UsageError, match="two rows or two columns: write rows as a list"):
        partita.stretch(tone(440, 0.1, RATE), RATE, pitchmap=((0, 0.5), (2, 12)))
    for integers in [[0, 12000, -12000], ((0, 1), (300, 2))]:
        with pytest.raises(partita.UsageError, match="dtype"):
            partita.stretch(integers, RATE)


def test_a_view_of_a_streams_bytes_is_a_stream(model):
    stream = partita.encode(model)
    assert partita.compare(stream, memoryview(stream)).identical


def test_a_loop_too_short_for_its_pitch_is_warned_of():
    with pytest.warns(partita.PartitaWarning, match="300 cents flat"):
        partita.stretch(tone(100, 0.01, RATE), RATE, semitones=3, loop=True)
