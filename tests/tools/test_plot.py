"""Pictures of models and of differences. test_page.py opens the pages in a browser."""

import os
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread
from models import steady, tone_and_noise, write_model
from support import ROOT, partita, refused

NAME = '<b>&"x".h5'


def pixels_near(path, colour):
    """Rows and columns, below the legend."""
    return np.nonzero(abs(imread(path)[120:, :, :3] - colour).max(axis=2) < 0.1)


def test_a_partial_is_drawn_at_its_time_and_log_frequency():
    write_model("a.h5", [steady(1000, start=0.5, end=0.75)])
    partita("plot", "a.h5", "--freq", "100:10000", "--time", "0.25:1", "-o", "a.png")
    frame_rows, frame_columns = np.nonzero(imread("a.png")[88:, 106:, :3].max(axis=2) < 0.6)
    rows, columns = pixels_near("a.png", [0, 0.35, 0.63])
    across = np.flatnonzero(np.bincount(frame_rows) > 1000) + 88
    down = np.flatnonzero(np.bincount(frame_columns) > 600) + 106
    assert rows.mean() + 120 == pytest.approx((across[0] + across[-1]) / 2, abs=2)
    assert [columns.min(), columns.max()] == pytest.approx(
        down[0] + (down[-1] - down[0]) * np.array([1, 2]) / 3, abs=3)


def test_a_difference_is_drawn_in_the_colour_of_its_kind():
    write_model("a.h5", [steady(200), steady(4000)])
    write_model("b.h5", [steady(200), steady(1000)])
    partita("diff", "a.h5", "b.h5", "--plot", "d.png", status=1)
    removed, added = pixels_near("d.png", [0.82, 0.23, 0]), pixels_near("d.png", [0, 0.35, 0.63])
    assert len(removed[0]) > 1000 and len(added[0]) > 1000
    assert removed[0].max() < added[0].min()


@pytest.mark.parametrize("kind, head", [
    ("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"), ("html", b"<!DOCTYPE")])
def test_every_layer_draws_in_every_type_and_repeatably(kind, head):
    command = "plot", ROOT / "tests/formats/version1.h5", "--spectrogram", "--format", kind
    picture = partita(*command).stdout
    assert picture.startswith(head)
    assert partita(*command).stdout == picture


def test_the_svg_is_titled_with_the_models_name():
    for name, title in ((NAME, NAME), (os.fsdecode(b"caf\xe9\x01.h5"), "caf��.h5")):
        os.rename(tone_and_noise("a.h5"), name)
        partita("plot", name, "-o", "a.svg")
        assert ElementTree.parse("a.svg").findtext("{http://www.w3.org/2000/svg}title") == title


@pytest.mark.parametrize("words, cause", [
    ("-o a.jpg", "png, svg, pdf or html"), ("-o a.png --time 5:6", "overlap"),
    ("-o a.png --size 10x10", "600x400"), ("-o a.png --freq 30000:", "nothing to show")])
def test_plot_refuses_what_it_cannot_show(words, cause):
    assert cause in refused("plot", tone_and_noise("a.h5"), *words.split(), status=2)
    assert os.listdir() == ["a.h5"]
