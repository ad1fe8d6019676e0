"""A model with a residual keeps its layers through a transform."""

import csv

import h5py
import numpy as np
import pytest
import soundfile

from support import SAMPLES, level_db, partita, read, shell, write


def analysed(name, seconds):
    samples, rate = soundfile.read(SAMPLES / f"{name}.flac")
    write("in.wav", samples[:round(seconds * rate)], rate)
    partita("analyze", "--keep-residual", "in.wav", "-o", "a.h5")


def rendered(model, *flags):
    partita("synthesize", model, *flags, "-o", "out.wav")
    return read("out.wav")


def column(model, name):
    with h5py.File(model) as file:
        return file[name][:]


def notes(model):
    rows = csv.DictReader(partita("notes", model).stdout.decode().splitlines())
    return np.array([(float(row["start"]), float(row["hz"])) for row in rows])


def test_notes_outlast_a_stretch_and_a_crop():
    analysed("guit_harmonics", 3.5)
    shell("partita timescale 1.2 a.h5 | partita edit --crop 0:3.5 -o b.h5")
    wanted = notes("a.h5") * (1.2, 1)
    assert len(wanted) >= 3
    assert notes("b.h5") == pytest.approx(wanted[wanted[:, 0] < 3.5], rel=0.005, abs=0.01)


def test_transposed_partials_reach_an_sdif_file():
    analysed("ambi_choir", 1)
    shell("""partita pitch 2 a.h5 -o p.sdif; partita convert p.sdif -o moved.h5
             partita convert a.h5 -o a.sdif; partita convert a.sdif -o plain.h5""")

    def first_frequencies(model):
        firsts = column(model, "partials/offsets")[:-1]
        return np.sort(column(model, "partials/frequency")[firsts])

    wanted = first_frequencies("plain.h5") * 2 ** (2 / 12)
    wanted = wanted[wanted < 15000]
    assert len(wanted) > 20
    assert first_frequencies("moved.h5")[:len(wanted)] == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("change", ["timescale 1.3", "pitch -3"])
def test_the_layers_add_up_to_the_sound_and_leave_little_of_it(change):
    analysed("ambi_choir", 1.5)
    shell(f"partita {change} a.h5 -o b.h5")
    whole = rendered("b.h5")
    residual = rendered("b.h5", "--layers", "residual")
    layers = rendered("b.h5", "--layers", "transients,partials,atoms")
    assert level_db(whole) == pytest.approx(level_db(read("in.wav")), abs=1)
    assert level_db(layers + residual - whole) < level_db(whole) - 60
    assert level_db(residual) < level_db(whole) - 10


def test_an_edit_takes_the_layers_out_of_the_residual():
    analysed("ambi_choir", 1.5)
    shell("""partita timescale 1.3 a.h5 -o b.h5
             partita edit b.h5 --layers partials --drop -o rest.h5
             partita edit b.h5 --reverse | partita edit --reverse -o back.h5
             partita edit b.h5 --mix a.h5 -o both.h5""")
    whole, source = rendered("b.h5"), read("in.wav")
    partials = rendered("b.h5", "--layers", "partials")
    assert level_db(partials) > level_db(whole) - 6
    assert level_db(rendered("rest.h5") + partials - whole) < level_db(whole) - 50
    assert level_db(rendered("back.h5") - whole) < level_db(whole) - 50
    error = rendered("both.h5") - whole
    error[:len(source)] -= source
    assert level_db(error) < level_db(whole) - 50


def test_a_crop_of_a_stretch_is_a_part_of_its_sound():
    analysed("ambi_choir", 1.5)
    shell("partita timescale 1.3 a.h5 -o b.h5; partita edit b.h5 --crop 0.5:1.5 -o c.h5")
    part = rendered("b.h5")[22050:66150]
    assert level_db(rendered("c.h5") - part) < level_db(part) - 60
    assert len(column("c.h5", "atoms/time")) > 0
