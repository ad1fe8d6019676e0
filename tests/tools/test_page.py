"""The pages from `plot` and `diff --plot`, in a real browser."""

import os
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from browser import Page, chromium
from models import add_notes, steady, tone_and_noise, write_model
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from support import SAMPLES, level_db, partita, peak_hz, read, refused, shell


@pytest.fixture(scope="module")
def driver():
    with chromium() as browser:
        yield browser


@pytest.fixture
def plotted(driver):
    """Plots a model and opens its page, which must log no error."""
    def plot(model, *options, phone=False):
        partita("plot", *options, "-o", "page.html", "--", model)
        return Page(driver, "page.html", phone)
    yield plot
    assert driver.get_log("browser") == []


def add_columns(path, group, **columns):
    with h5py.File(path, "a") as model:
        model.pop(group, None)
        for name, values in columns.items():
            model[f"{group}/{name}"] = values


def melody(path="m.h5"):
    """A3 and then E4, with three harmonics each; an atom, a transient, an onset and some noise."""
    notes = [(220, 0.1, 0.9), (330, 1.1, 1.9)]
    write_model(path, [steady(h * hz, 0.1 / h, start, end, knots=81)
                       for hz, start, end in notes for h in (1, 2, 3)], 2)
    add_notes(path, [(id_, *note) for id_, note in zip((7, 3), notes)])
    add_columns(path, "atoms", time=[1.0], duration=[1.5], frequency=[3000.0], amplitude=[[0.05]])
    add_columns(path, "transients", offsets=[0, 1], time=[0.1], attack=[0.01], decay=[0.2],
                frequency=[6000.0], amplitude=[[0.05]])
    add_columns(path, "onsets", time=[0.1])
    add_columns(path, "noise", time=[0.0, 2.0], gain=[[0.001], [0.001]])
    return path


def test_a_phone_zooms_moves_and_reads(plotted):
    page = plotted(melody(), phone=True)
    page.touch([page.pixel(0.75, 100), page.pixel(0.5, 100)],
               [page.pixel(1.25, 100), page.pixel(1.5, 100)])
    assert page.view == pytest.approx([0.5, 1.5, 30, 20000], rel=0.01)
    page.touch([page.pixel(1, 200), page.pixel(1, 100)], [page.pixel(1, 800), page.pixel(1, 1600)])
    assert page.view == pytest.approx([0.5, 1.5, (400 * 30) ** 0.5, (400 * 20000) ** 0.5], rel=0.02)
    page.touch([page.pixel(0.8, 1500), page.pixel(1.1, 1500)])
    assert page.view[:2] == pytest.approx([0.2, 1.2], abs=0.01)
    page.touch([page.pixel(0.7, 440) + [0, 8]])
    assert page["tip"].text.startswith("Note A3, harmonic 2\npartial 1\n440.0 Hz (A4 +0 cents)")
    page.settle()
    empty, now = page.pixel(0.7, 1400), page.run("return Date.now() / 1000")
    for delay in (0, 0.1):
        page.touch([empty], timestamp=now + delay)
    assert page.view[:2] == [0, 2] and page.position == 0

    page["mix"].click()
    page.settle()
    shown = page.run("""return [...document.querySelectorAll("button, #tip, .entry")]
        .filter(element => element.checkVisibility())
        .map(element => [element.tagName, element.getBoundingClientRect()]);""")
    buttons = [place for tag, place in shown if tag == "BUTTON"]
    assert len(buttons) > 15 and min(min(b["width"], b["height"]) for b in buttons) >= 44
    assert all(place["left"] >= 0 and place["right"] <= 360 for _, place in shown)


def test_the_keyboard_alone_moves_zooms_reads_seeks_and_selects(plotted):
    page = plotted(melody(), "--freq", "100:10000")
    page.type("+", Keys.LEFT, Keys.PAGE_UP, Keys.DOWN)
    assert page.view == pytest.approx([0.35, 1.35, 10 ** 2.35, 10 ** 3.35])
    page.type(Keys.HOME, "...,")
    assert page.position == pytest.approx(0.39)
    page.type("k")
    assert "partial 1\n440.0 Hz" in page["tip"].text
    page.type("k", Keys.ENTER)
    assert "partial 2\n660.0 Hz" in page["tip"].text
    assert page["description"].text == "partial 2 · 1 partial"
    page.type("n")
    assert page["description"].text.startswith("E4 at 1.10 s")
    page.type(Keys.ESCAPE, "0")
    assert not page["command"].is_displayed()
    assert page.view == pytest.approx([0, 2, 100, 10000])


def test_the_mouse_moves_the_view_and_only_a_single_click_moves_the_play_position(plotted):
    page = plotted(melody())
    page.click(page.pixel(0.5, 60))
    assert page.position == pytest.approx(0.5, abs=0.005)
    page.mouse("Wheel", page.pixel(1, 60), deltaX=0, deltaY=-500 * np.log(2))
    page.until(lambda: page.view[0] > 0)
    page.drag(page.pixel(1, 60), page.pixel(1.25, 60))
    assert page.view[:2] == pytest.approx([0.25, 1.25], abs=0.005)
    page.click(page.pixel(1, 60), times=2)
    assert page.view[:2] == [0, 2]
    page.click(page.pixel(1.5, 60), button="right")
    assert page.position == pytest.approx(0.5, abs=0.005)


def test_pointing_reads_the_part_there_and_the_reading_follows_a_zoom(plotted):
    page = plotted(melody())
    assert page.point(page.pixel(1.5, 990)) == (
        "Note E4, harmonic 3\npartial 5\n990.0 Hz (B5 +4 cents)\n-29.5 dB at 1.500 s\nlasts 800 ms")
    assert "atom 0\n3000.0 Hz" in page.point(page.pixel(1.14, 3000))
    assert "transient 0\n6000.0 Hz" in page.point(page.pixel(0.45, 6000))
    assert page.point(page.pixel(1.5, 60)) == ""

    page.point(page.pixel(0.7, 220))
    before = page["tip"].rect["x"] - page.pixel(0.7, 220)[0]
    page.type("+")
    assert page["tip"].rect["x"] - page.pixel(0.7, 220)[0] == pytest.approx(before, abs=1)
    page.type("+")
    assert not page["tip"].is_displayed()


def test_partials_have_their_notes_colour_over_a_spectrogram_that_can_be_hidden(plotted):
    page = plotted(melody(), "--spectrogram")

    def hue(time, hz):
        colour = page.colour(time, hz)
        return (colour - colour.min()) / np.ptp(colour)

    assert hue(0.5, 660) == pytest.approx(hue(0.5, 220), abs=0.15)
    assert hue(1.5, 660) == pytest.approx(hue(1.5, 330), abs=0.15)
    assert hue(0.5, 660) != pytest.approx(hue(1.5, 660), abs=0.15)
    beside = page.colour(0.5, 205).sum()
    page["hide-spectrogram"].click()
    assert page.colour(0.5, 205).sum() < beside - 100


def test_the_key_is_whole_and_each_axis_has_one_style_of_label(plotted):
    page = plotted(melody())
    assert re.sub(r"\s+(solo|mute)", "", page["key"].text).split("\n") == [
        "transients", "partials, by note", "atoms", "noise", "onsets", "-85", "-15 dB"]
    page.run("""const pen = document.getElementById("plot").getContext("2d"), fill = pen.fillText;
        pen.fillText = (text, x, y, most = 1e9) => {
          const size = pen.measureText(text);
          labels.set(text, x >= size.actualBoundingBoxLeft && y >= size.actualBoundingBoxAscent &&
                           x + size.actualBoundingBoxRight <= pen.canvas.width);
          fill.call(pen, text, x, y, most);
        };""")

    def labels(*keys):
        page.type(*keys[:-1], "")
        page.settle()
        page.run("window.labels = new Map()")
        page.type(keys[-1])
        page.settle()
        found = dict(page.run("return [...labels]"))
        assert all(found.values()), found
        return set(found)

    page.run("window.labels = new Map()")
    assert labels("0") >= {"50", "500", "1k", "20k", "Hz", "C2", "A3", "E4", "2.0", "Time (s)"}
    narrow = labels("]]]]", Keys.UP * 4, "]")
    assert narrow >= {"1000", "1050", "B5", "C#6"} and "1k" not in narrow


def test_space_plays_after_any_button_and_the_buttons_show_what_sounds(plotted):
    page = plotted(tone_and_noise("a.h5", 25))
    page.run("""const play = document.getElementById("play"), options = {childList: true};
        window.said = [];
        new MutationObserver(() => said.push(play.textContent)).observe(play, options);""")

    def check(rms, pressed):
        page.until(lambda: np.std(page.heard()) == pytest.approx(rms, rel=0.15, abs=1e-4))
        assert pressed == page.run(
            "return [...document.querySelectorAll('#layers [aria-pressed=true]')].map(b => b.id)")

    page["loop"].click()
    page["mute-noise"].click()
    page["solo-noise"].click()
    page.type(" ")
    page.until(lambda: page["play"].text == "Stop")
    assert page.run("return said")[-2:] == ["Loading", "Stop"]
    check(0.02, ["mute-partials", "solo-noise"])
    page["solo-noise"].click()
    check(0.1, ["mute-noise"])
    page["mute-partials"].click()
    check(0, ["mute-partials", "mute-noise"])
    page["reset"].click()
    page.type(" ")
    assert page["play"].text == "Play"


def test_a_step_of_zoom_paints_only_a_little_of_a_long_model_in_each_frame(plotted):
    random, count = np.random.default_rng(1), 20000
    add_columns(write_model("a.h5", [steady(100)], 60), "atoms", time=random.uniform(0, 60, count),
                duration=np.full(count, 0.01), frequency=random.uniform(2000, 8000, count),
                amplitude=np.full((count, 1), 0.01))
    page = plotted("a.h5")
    # By a clock on which each mark takes 10 µs.
    page.run("""const rect = Path2D.prototype.rect, frame = requestAnimationFrame;
        let marks = 0;
        window.spent = [];
        Path2D.prototype.rect = function (...place) { marks++; rect.apply(this, place); };
        performance.now = () => marks / 100;
        window.requestAnimationFrame = draw => frame(() => {
          const start = performance.now();
          draw();
          spent.push(performance.now() - start);
        });""")
    page.type("+")
    page.settle()
    spent = page.run("return spent")
    assert sum(spent) > 90 and max(spent) < 25


def guitar_model(path):
    """A strummed chord. Each partial is labelled with its row, which an edit keeps."""
    shell(f"sox {SAMPLES}/guit_em9.flac g.wav trim 0 0.8; partita analyze g.wav -o {path}")
    add_columns(path, "transients", offsets=[0, 2, 3], time=[0.2, 0.6], attack=[0.002, 0.0],
                decay=[0.03, 0.01], frequency=[700.0, 12000, 900], amplitude=[[0.05, 0.02]] * 3)
    with h5py.File(path, "a") as model:
        model.pop("partials/label", None)
        model["partials/label"] = np.arange(len(model["partials/offsets"]) - 1)
    return path


def parts_in(path):
    """What tells apart the partials, the atoms and the sinusoids of the transients."""
    with h5py.File(path) as model:
        def column(name):
            return model[name][:].tolist() if name in model else []
        return {"partials": column("partials/label"), "transients": column("transients/frequency"),
                "atoms": list(zip(*(column(f"atoms/{name}")
                                    for name in ("time", "frequency", "duration"))))}


def remove_beats(path, source):
    """`edit` adds atoms of 40 ms where two notes beat on one partial. The page has none of them."""
    with h5py.File(source) as old, h5py.File(path, "r+") as new:
        if "atoms" not in new:
            return
        atoms = {name: column[:] for name, column in new["atoms"].items()}
        known = set(zip(old["atoms/time"], old["atoms/frequency"])) if "atoms" in old else set()
        beats = (atoms["duration"] == np.float32(0.04)) & [
            place not in known for place in zip(atoms["time"], atoms["frequency"])]
        for name, column in atoms.items():
            del new["atoms"][name]
            new["atoms"][name] = column[~beats]


def check_command(page, model, length):
    """The command keeps just the parts that the page lights, and sounds as the page does."""
    lit = page.run("""return Object.fromEntries(Object.entries(viewer.selection.picked).map(
        ([layer, rows]) => [layer, [...rows.keys()].map(
          row => layer === "transients" ? row : viewer.side.layers[layer].index[row])]));""")
    assert any(lit.values())
    for button, output in (("alone", "alone.h5"), ("rest", "rest.h5")):
        page[button].click()
        page["play"].click()
        shell(page["command"].text)
        remove_beats(output, model)
        shell(f"partita synthesize {output} --bits float -o out.wav")
        wanted = read("out.wav")
        assert level_db(page.mixdown(length) - wanted) < level_db(wanted) - 35, page["command"].text
    every, kept = parts_in(model), parts_in("alone.h5")
    assert {layer: set(parts) for layer, parts in kept.items()} == {
        layer: {parts[row] for row in lit.get(layer, [])} for layer, parts in every.items()}
    return {layer: len(rows) for layer, rows in lit.items()}


def test_the_command_selects_the_parts_that_the_page_lights_and_plays(plotted):
    page = plotted(guitar_model("g.h5"))

    def check():
        return check_command(page, "g.h5", 35280)

    page.type("." * 20, "k")
    assert "partial" in page["tip"].text
    page.type(Keys.ENTER)
    assert check() == {"partials": 1}
    page["scope-harmonic"].click()
    harmonic = check()
    page["scope-note"].click()
    assert check()["partials"] > harmonic["partials"]

    page.click(page.pixel(0.21, 12000))
    assert check() == {"transients": 2}
    # A filter leaves other noise in an all-pole envelope than in a waveform.
    page["mute-noise"].click()
    shell("partita edit g.h5 --layers noise --drop -o g2.h5; mv g2.h5 g.h5")
    page.drag(page.pixel(0.15, 300), page.pixel(0.5, 2000), shift=True)
    assert min(check().values()) > 0


def test_a_box_filters_the_residual_and_a_name_or_a_key_selects_notes(plotted):
    with h5py.File(melody(), "a") as model:
        model["partials/label"] = np.arange(6)
        model["residual/samples"] = np.random.default_rng(1).normal(0, 0.02, (1, 88200))
    page = plotted("m.h5")
    page["box"].click()
    page.drag(page.pixel(0.5, 400), page.pixel(1.5, 4000))
    assert re.fullmatch(r"partita edit m.h5 --time \S+ --freq \S+ --keep -o alone.h5",
                        page["command"].text)
    assert check_command(page, "m.h5", 88200) == {"transients": 0, "partials": 4, "atoms": 1}

    page.click(page.pixel(1.1, 330) + [10, 14])
    assert "--id 3 " in page["command"].text
    page.click(page.pixel(0.1, 220) + [10, 14], shift=True)
    assert "--id 3,7 " in page["command"].text
    page.click(page.pixel(0, 220) - [5, 0])
    assert "--note A3 " in page["command"].text
    assert check_command(page, "m.h5", 88200)["partials"] == 3


def test_notes_that_pass_along_the_same_partials_are_told_apart(plotted):
    time = np.linspace(0, 1.5, 151)
    hz = np.where((time > 0.5) & (time < 1), 247.0, 220.0)
    write_model("m.h5", [{"time": time, "frequency": h * hz, "amplitude": np.full(151, 0.1 / h)}
                         for h in (1, 2, 3)], 1.5)
    add_notes("m.h5", [(0, 220.0, 0, 0.5), (1, 247.0, 0.51, 0.99), (2, 220.0, 1, 1.5)])
    with h5py.File("m.h5", "a") as model:
        model["partials/label"] = [0, 1, 2]
    page = plotted("m.h5")
    page.type("nn")
    assert page["command"].text == "partita edit m.h5 --id 1 --keep -o alone.h5"
    page.type("n")
    assert page["command"].text == "partita edit m.h5 --id 2 --keep -o alone.h5"
    check_command(page, "m.h5", 66150)
    assert level_db(read("out.wav")[:40000]) > level_db(read("out.wav")[46000:]) + 60


def test_a_harmonic_that_two_notes_have_in_common_is_split_between_them(plotted):
    write_model("m.h5", [steady(hz, knots=101) for hz in (220, 440, 880)])
    add_notes("m.h5", [(0, 220.0, 0, 1), (1, 440.0, 0, 1)], weight=(0.6, 0.8))
    with h5py.File("m.h5", "a") as model:
        model["partials/label"] = [0, 1, 2]
    page = plotted("m.h5")
    assert page.point(page.pixel(0.5, 440)).startswith("Note A3, harmonic 2\n")
    page.click(page.pixel(0.5, 440))
    page["scope-harmonic"].click()
    assert check_command(page, "m.h5", 44100) == {"partials": 1}
    page["alone"].click()
    assert np.abs(page.mixdown(44100)[10000:30000]).max() == pytest.approx(0.1 * 0.8**2, rel=0.03)


@pytest.mark.parametrize("name", [
    "<!--<script><b>{{data}} &amp; it's $(touch x).h5", "-a.h5",
    os.fsdecode(b"caf\xe9\n'.h5")])
def test_names_and_tags_stay_text_in_the_page_and_its_command(plotted, name):
    tag = "</script><!--<img src=x onerror=alert(1)>"
    shell(f"sox -n -r 8000 --comment 'TITLE={tag}' t.flac synth 0.3 sine 440 vol 0.5;"
          "partita analyze t.flac -o t.h5")
    shutil.move("t.h5", f"./{name}")
    page = plotted(name)
    shown = re.sub("[\udce9\n]", "\ufffd", name)
    assert page.driver.title == page.driver.find_element(By.TAG_NAME, "h1").text == shown
    assert page["about"].text == tag
    assert page.driver.find_elements(By.CSS_SELECTOR, "img, h1 *, [src], [href]") == []
    assert page.run("return performance.getEntriesByType('resource')") == []
    assert not re.search(r"https?:|url\(", Path("page.html").read_text())
    page.type("v")
    shell(page["command"].text)
    assert sorted(os.listdir()) == sorted([name, "alone.h5", "page.html", "t.flac"])


def test_a_difference_switches_between_its_models_while_it_plays(driver):
    write_model("a.h5", [steady(200, 0.02, end=20), steady(4000, end=20)], 20)
    write_model("b.h5", [steady(200, 0.02, end=20), steady(1000, end=20)], 20)
    partita("diff", "a.h5", "b.h5", "--no-global", "--plot", "d.html", status=1)
    page = Page(driver, "d.html")
    assert page.point(page.pixel(5, 4000)).endswith("only in A")
    assert page.point(page.pixel(5, 200)).endswith("the same")
    page["loop"].click()
    page.click(page.pixel(10, 60))
    page["play"].click()
    page.until(lambda: page["play"].text == "Stop")
    page.until(lambda: abs(peak_hz(page.heard()) - 4000) < 2)
    page.run("viewer.player.cursor = 0")  # so that starting again would show
    before = page.position
    page["side-1"].click()
    page.until(lambda: abs(peak_hz(page.heard()) - 1000) < 2)
    assert page["play"].text == "Stop" and page.position > before
    page.type("x")
    page.until(lambda: abs(peak_hz(page.heard()) - 4000) < 2)
    page.type(" b")
    page.click(page.pixel(5, 1000))
    assert page["tip"].text.endswith("only in B")
    assert page["command"].text.startswith("partita edit b.h5 ")
    assert driver.get_log("browser") == []


def test_after_a_global_change_each_model_keeps_its_own_sound_and_time(driver):
    shell(f"partita timescale 2 {melody()} | partita pitch 3 -o b.h5")
    for path in ("d.html", "again.html"):
        partita("diff", "m.h5", "b.h5", "--plot", path, status=1)
    assert Path("d.html").read_bytes() == Path("again.html").read_bytes()
    page = Page(driver, "d.html")
    assert page["sides"].text.split("\n") == ["A", "B", "A aligned"]
    page.click(page.pixel(3, 60))
    assert peak_hz(page.mixdown(30000)) == pytest.approx(220 * 2 ** 0.25, abs=1)
    page.type("a")
    assert [page.position, page.view[1]] == pytest.approx([1.5, 2], abs=0.02)
    assert peak_hz(page.mixdown(30000)) == pytest.approx(220, abs=1)
    assert driver.get_log("browser") == []


def test_a_page_of_too_long_a_sound_is_refused_with_a_remedy():
    write_model("a.h5", [steady(200)], 601)
    assert "--time" in refused("plot", "a.h5", "-o", "a.html", status=2)
    assert "--crop" in refused("diff", "a.h5", "a.h5", "--plot", "a.html", status=2)
    assert os.listdir() == ["a.h5"]
