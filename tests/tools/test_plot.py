"""Pictures, and the page in headless Chromium."""

import os
import re
import shutil
import time
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from matplotlib.image import imread
from models import steady, write_model
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait
from support import ROOT, partita, refused

NAME = '<b>&"x".h5'


def tone_and_noise(path, seconds=1):
    """A partial at 1 kHz with an RMS of 0.1, and noise with an RMS of 0.02."""
    write_model(path, [steady(1000, 0.1 * np.sqrt(2), end=seconds)], seconds)
    with h5py.File(path, "a") as model:
        model["noise/time"], model["noise/gain"] = [0.0, seconds], [[0.02], [0.02]]
    return path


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


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update",
                 "disable-dev-shm-usage", "mute-audio", "window-size=1200,700"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


def open_page(browser, seconds):
    partita("plot", tone_and_noise(NAME, seconds), "--freq", "100:10000", "-o", "a.html")
    browser.get(Path("a.html").resolve().as_uri())
    WebDriverWait(browser, 30).until(lambda _: browser.execute_script("return box.width > 1"))
    return lambda name: browser.find_element(By.ID, name)


def test_the_page_is_titled_self_contained_and_zooms_and_shows_values(browser):
    element = open_page(browser, 1)
    assert browser.title == browser.find_element(By.TAG_NAME, "h1").text == NAME
    assert browser.find_elements(By.TAG_NAME, "b") == []
    assert not re.search(r"https?:|src=|href=", re.sub(r'"[\w+/=]{99,}"', "", browser.page_source))

    # 1 kHz is halfway up the plot, whose centre lies 9 pixels above that of the canvas.
    ActionChains(browser).move_to_element_with_offset(element("overlay"), 0, -9).perform()
    assert element("tip").text.startswith("partial 0\n1000.0 Hz (B5 +21 cents)\n-17.0 dB")
    ActionChains(browser).move_by_offset(0, 100).perform()
    assert not element("tip").is_displayed()

    assert element("view").text.startswith("0.000–1.000 s")
    origin = ScrollOrigin.from_element(element("overlay"))
    ActionChains(browser).scroll_from_origin(origin, 0, -500).perform()
    WebDriverWait(browser, 30).until(lambda _: element("view").text.startswith("0.3"))
    element("reset").click()
    assert element("view").text.startswith("0.000–1.000 s")
    assert browser.get_log("browser") == []


def test_the_page_plays_the_layers_that_are_on(browser):
    element = open_page(browser, 60)
    element("play").click()
    WebDriverWait(browser, 30).until(lambda _: element("play").text == "Stop")
    browser.execute_script(
        "window.meter = new AnalyserNode(player.context, {fftSize: 4096});"
        "player.output.connect(meter);")

    def wait_for_level(rms):
        for _ in range(200):
            heard = np.std(browser.execute_script(
                "const wave = new Float32Array(4096); meter.getFloatTimeDomainData(wave);"
                "return Array.from(wave);"))
            if heard == pytest.approx(rms, rel=0.2, abs=1e-4):
                return
            time.sleep(0.05)
        pytest.fail(f"the level stayed at {heard}, not {rms}")

    wait_for_level(0.102)
    element("solo-noise").click()
    wait_for_level(0.02)
    element("solo-noise").click()
    element("mute-noise").click()
    wait_for_level(0.1)
    element("mute-partials").click()
    wait_for_level(0)
    element("play").click()
    assert element("play").text == "Play"
