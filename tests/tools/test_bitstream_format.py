"""The decoder on the format's page, and the streams that each version stored."""

import re
from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from support import ROOT, SAMPLES, partita, shell, sung, write


def columns_by_the_page(stream):
    page = (ROOT / "docs/bitstream.md").read_text()
    decoder = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), decoder)
    columns = defaultdict(list)
    for layer, row in decoder["columns"](decoder["read"](Path(stream).read_bytes())):
        for name, value in row.items():
            columns[f"{layer}/{name}"].append(value)
    return {name: np.ravel(rows).astype(float) for name, rows in columns.items()}


def layers_that_agree(stream):
    partita("decode", stream, "-o", "decoded.h5")
    columns = columns_by_the_page(stream)
    with h5py.File("decoded.h5") as model:
        for name, wanted in columns.items():
            if name not in model:
                assert set(wanted) <= {0, -1}, name
            elif name.endswith("/phase"):
                size = columns[name.replace("phase", "amplitude")]
                error = abs(np.exp(1j * wanted) - np.exp(1j * model[name][:].ravel()))
                assert np.all(error * size <= 1e-4 * size.max()), name
            elif name == "noise/reflection":  # a fit of order 48 magnifies a float's last bit
                np.testing.assert_allclose(model[name][:].ravel(), wanted, 0, 1e-4, err_msg=name)
            else:
                np.testing.assert_allclose(model[name][:].ravel(), wanted, 1e-5, 1e-7, err_msg=name)
    return {name.split("/")[0] for name in columns}


@pytest.mark.parametrize("version", [1, 2])
def test_the_stream_of_each_version_opens_whole(version):
    every_layer = {"onsets", "transients", "voices", "partials", "atoms", "noise"}
    assert layers_that_agree(ROOT / f"tests/formats/version{version}.prt") == every_layer


@pytest.mark.parametrize("channels, transform", [(1, "cat"), (2, "cat"),
                                                 (3, "partita timescale 1.3")])
def test_the_page_decodes_music_as_partita_does(channels, transform):
    drums, guitar = (soundfile.read(SAMPLES / f"{name}.flac", 22050)[0]
                     for name in ("loop_amen_full", "guit_em9"))
    write("in.wav", np.column_stack([drums + guitar, guitar])[:, :channels])
    shell(f"partita analyze in.wav | {transform} | partita encode --quality 8 -o in.prt")
    assert layers_that_agree("in.prt") >= {"onsets", "partials", "atoms", "noise"}


def test_the_page_joins_a_voice_across_packets():
    write("in.wav", sung(2.2, 16000, 2), 16000)
    partita("encode", "in.wav", "-b", "12k", "-o", "in.prt")
    assert layers_that_agree("in.prt") >= {"voices", "partials"}
    with h5py.File("decoded.h5") as model:
        assert len(model["voices/offsets"]) == 2
