"""The pages from `plot` and `diff --plot`, in a real browser."""

import csv
import itertools
import os
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from browser import DESKTOP, IS_FIREFOX, PHONE, PHONE_ON_ITS_SIDE, browser, open_page
from models import add_notes, steady, tone_and_noise, write_model
from scipy.signal import stft
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from support import SAMPLES, level_db, partita, peak_hz, read, refused, shell


@pytest.fixture(scope="module")
def driver():
    with browser() as running:
        yield running


@pytest.fixture
def opened(driver):
    """Opens a page, which must log no error."""
    pages = []
    yield lambda *place: pages.append(open_page(driver, *place)) or pages[-1]
    assert pages[-1].errors() == []
    driver.get("about:blank")  # or it would play on


@pytest.fixture
def plotted(opened):
    def plot(model, *options, size=DESKTOP):
        partita("plot", *options, "-o", "page.html", "--", model)
        return opened("page.html", size)
    return plot


@pytest.fixture
def compared(opened):
    def diff(a, b, *options):
        partita("diff", a, b, *options, "--plot", "d.html", status=1)
        return opened("d.html")
    return diff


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
    page = plotted(melody(), size=PHONE)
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
    page.double_tap(page.pixel(0.7, 1400))
    assert page.view[:2] == [0, 2] and page.position == 0

    page["mix"].click()
    page.settle()
    shown = page.run("""return [...document.querySelectorAll("button, #tip, .entry")]
        .filter(element => element.checkVisibility())
        .map(element => [element.tagName, element.getBoundingClientRect()]);""")
    buttons = [place for tag, place in shown if tag == "BUTTON"]
    assert len(buttons) > 15 and min(min(b["width"], b["height"]) for b in buttons) >= 44
    width = page.run("return visualViewport.width")  # Firefox's window is never as narrow as asked
    assert width == PHONE[0] or IS_FIREFOX
    assert all(place["left"] >= 0 and place["right"] <= width for _, place in shown)


def test_the_keyboard_alone_moves_zooms_reads_seeks_and_selects(plotted):
    page = plotted(melody(), "--freq", "100:10000")
    page.type("+", Keys.RIGHT * 3, Keys.LEFT, Keys.PAGE_UP, Keys.DOWN)
    assert page.view == pytest.approx([0.3, 1.3, 10 ** 2.35, 10 ** 3.35])
    page.type(Keys.HOME, "...,")
    assert page.position == pytest.approx(0.34)
    page.type("k")
    assert "partial 1\n440.0 Hz" in page["tip"].text
    page.type("k", Keys.ENTER)
    assert "partial 2\n660.0 Hz" in page["tip"].text
    assert page["description"].text == "partial 2 · 1 partial"
    page.type("n")
    assert page["description"].text.startswith("E4 +2 cents at 1.10 s")
    page.type(Keys.ESCAPE, "0")
    assert page["command"].text == ""
    assert page.view == pytest.approx([0, 2, 100, 10000])


def test_the_mouse_moves_the_view_and_only_a_single_click_moves_the_play_position(plotted):
    page = plotted(melody())
    page.click(page.pixel(0.5, 60))
    assert page.position == pytest.approx(0.5, abs=0.005)
    page.wheel(page.pixel(1, 60), -500 * np.log(2))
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
    assert re.fullmatch("(?s)atom 0\n3000.0 Hz.*is noise", page.point(page.pixel(1.14, 3000)))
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
    assert re.sub(r"\s+(solo|mute|hide)", "", page["key"].text).split("\n") == [
        "transients", "partials, by note", "atoms", "noise", "notes", "onsets", "-90", "-20 dB"]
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
    assert "--id 7 " in page["command"].text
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


def test_a_difference_switches_between_its_models_while_it_plays(compared):
    write_model("a.h5", [steady(200, 0.02, end=20), steady(4000, end=20)], 20)
    write_model("b.h5", [steady(200, 0.02, end=20), steady(1000, end=20)], 20)
    page = compared("a.h5", "b.h5", "--no-global")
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


def test_after_a_global_change_each_model_keeps_its_own_sound_and_time(opened):
    shell(f"partita timescale 2 {melody()} | partita pitch 3 -o b.h5")
    for path in ("d.html", "again.html"):
        partita("diff", "m.h5", "b.h5", "--plot", path, status=1)
    assert Path("d.html").read_bytes() == Path("again.html").read_bytes()
    page = opened("d.html")
    assert page["sides"].text.split("\n") == ["A", "B", "A aligned"]
    page.click(page.pixel(3, 60))
    assert peak_hz(page.mixdown(30000)) == pytest.approx(220 * 2 ** 0.25, abs=1)
    page.type("a")
    assert [page.position, page.view[1]] == pytest.approx([1.5, 2], abs=0.02)
    assert peak_hz(page.mixdown(30000)) == pytest.approx(220, abs=1)


def test_a_page_of_too_long_a_sound_is_refused_with_a_remedy():
    write_model("a.h5", [steady(200)], 601)
    assert "--time" in refused("plot", "a.h5", "-o", "a.html", status=2)
    assert "--crop" in refused("diff", "a.h5", "a.h5", "--plot", "a.html", status=2)
    assert os.listdir() == ["a.h5"]


def cents(hz):
    return {id_: 1200 * np.log2(one / 440) for id_, one in hz.items()}


def listed(path):
    """The Hz of each note that `partita notes` lists."""
    rows = csv.DictReader(partita("notes", path).stdout.decode().splitlines())
    return {int(row["id"]): float(row["hz"]) for row in rows}


def check_fixes(page, output, due=None):
    """The page shows the notes that are `due`, and its command writes those that it shows."""
    shown = cents(page.shown_notes())
    assert due is None or shown == pytest.approx(cents(due), abs=0.6)
    assert shell(page["command"].text).stderr == b""
    assert cents(listed(output)) == pytest.approx(shown, abs=0.2)


def up(hz, semitones):
    return hz * 2 ** (semitones / 12)


def sounding(page, start, end):
    return page.mixdown(round(end * 44100))[round(start * 44100):]


def test_the_mouse_drags_a_note_by_semitones_or_finely_and_it_sounds_at_once(plotted):
    page = plotted(melody())
    assert page.shown_notes() == pytest.approx({7: 220, 3: 330})
    page["fit"].click()
    page["loop"].click()
    page.drag(page.pixel(0.6, 220), page.pixel(0.6, up(220, 2.3)))
    page.until(lambda: page["play"].text == "Stop")
    page.until(lambda: abs(peak_hz(page.heard()) - up(220, 2)) < 1)
    page.drag(page.pixel(1.6, 330), page.pixel(1.6, 330) + [0, 30], shift=True)
    assert page["command"].text == (
        "partita edit m.h5 --id 7 --shift 2 | partita edit --id 3 --shift -0.3 -o m-fixed.h5")
    check_fixes(page, "m-fixed.h5", {7: up(220, 2), 3: up(330, -0.3)})
    assert peak_hz(sounding(page, 1.2, 1.8)) == pytest.approx(up(330, -0.3), abs=0.2)
    page["reset"].click()
    assert "Note B3, harmonic 3\npartial 2\n740.8 Hz" in page.point(page.pixel(0.5, up(660, 2)))
    assert page.colour(0.5, up(660, 2)).max() > 2 * page.colour(0.5, 660).max()
    page.drag(page.pixel(0.6, up(220, 2)), page.pixel(0.7, up(220, 3)))  # mostly sideways
    assert page.shown_notes()[7] == pytest.approx(up(220, 2))


def test_the_keyboard_alone_fixes_notes_and_undoes_each_step(plotted):
    page = plotted(melody())
    states = [page.shown_notes()]
    for keys, holding, due in [("n" + Keys.UP, None, {7: up(220, 1), 3: 330}),
                               (Keys.DOWN, Keys.SHIFT, {7: up(220, 0.95), 3: 330}),
                               ("nt", None, {7: up(220, 0.95), 3: up(330, -0.02)}),
                               (Keys.DELETE, None, {7: up(220, 0.95)})]:
        page.type(keys, holding=holding)
        states.append(page.shown_notes())
        assert states[-1] == pytest.approx(due)
    check_fixes(page, "m-fixed.h5")
    assert level_db(sounding(page, 1.77, 1.87)) < level_db(sounding(page, 0.5, 0.8)) - 25
    for state in reversed(states[:-1]):
        page.type("z", holding=Keys.CONTROL)
        assert page.shown_notes() == state
    assert not page["undo"].is_enabled() and "--shift" not in page["command"].text
    page.type("yy")
    assert page.shown_notes() == states[2]
    page.type("n", holding=Keys.SHIFT)
    page.type(Keys.DOWN)
    assert not page["redo"].is_enabled()
    check_fixes(page, "m-fixed.h5", {7: up(220, -0.05), 3: up(330, -1)})


@pytest.mark.parametrize("size", [PHONE, PHONE_ON_ITS_SIDE])
def test_a_finger_fixes_notes_and_reaches_every_button_either_way_up(plotted, size):
    page = plotted(melody(), size=size)
    page.tap("fit")
    plot = page["plot"].rect
    page.touch([page.pixel(0.7, 220), page.pixel(0.7, up(220, 3))])
    page.tap("fine")
    page.touch([page.pixel(1.7, 330), page.pixel(1.7, 330) - [0, 20]])
    page.tap("lower")
    check_fixes(page, "m-fixed.h5", {7: up(220, 3), 3: up(330, 0.15)})
    for name in ("previous", "drop", "undo", "undo", "redo", "redo"):
        page.tap(name)
    check_fixes(page, "m-fixed.h5", {3: up(330, 0.15)})
    assert page["plot"].rect == plot and min(plot["width"], plot["height"]) > 280
    assert page.run("""return [...document.querySelectorAll("header button, footer button")]
        .filter(button => button.checkVisibility()).filter(button => {
          const {left, top, right, bottom} = button.getBoundingClientRect();
          return [[left + 3, top + 3], [right - 3, bottom - 3]].some(
            corner => document.elementFromPoint(...corner) !== button);
        }).map(button => button.id);""") == []


def magnitudes(sound):
    return abs(stft(sound.T, nperseg=4096)[2])


@pytest.mark.parametrize("take", ["mix.h5", "mix.flac"])
def test_notes_of_a_real_mix_are_dropped_and_moved_as_the_page_shows_and_plays(plotted, take):
    shell(f"sox -m {SAMPLES}/guit_{{em9,harmonics}}.flac -r 22050 mix.flac trim 0 2;"
          "partita analyze mix.flac -o mix.h5")
    fixed = take.replace(".", "-fixed.")
    before = listed(take)
    page = plotted(take)
    assert len(before) >= 6 and cents(page.shown_notes()) == pytest.approx(cents(before), abs=0.2)
    ids, source = list(before), page.mixdown(44100, 22050)
    for id_, key in zip(ids[::2], [Keys.DELETE, Keys.UP, Keys.DELETE]):
        page.click(page.shapes("noteLabels")[id_]["middle"])
        page.type(key)
    due = {id_: up(hz, id_ == ids[2]) for id_, hz in before.items() if id_ not in (ids[0], ids[4])}
    if take == "mix.h5":
        check_fixes(page, fixed, due)
        partita("synthesize", fixed, "-o", fixed := "out.wav")
    else:  # audio holds no list of notes
        shell(page["command"].text)
        shell(page["command"].text.replace(fixed, "out.h5"))
        assert cents(listed("out.h5")) == pytest.approx(cents(page.shown_notes()), abs=0.2)
    wanted = magnitudes(read(fixed))
    error = level_db(magnitudes(page.mixdown(44100, 22050)) - wanted)
    assert error < level_db(magnitudes(source) - wanted) - 12


def repeated_notes(path="m.h5", seconds=20):
    """An A3 in each second, whose id is that second."""
    write_model(path, [steady(220, start=n, end=n + 0.8) for n in range(seconds)], seconds)
    return add_notes(path, [(n, 220.0, n, n + 0.8) for n in range(seconds)], weight=[1.0])


def test_a_model_of_over_20_seconds_plots_to_the_same_bytes_twice():
    tone_and_noise("a.h5", 21)
    first, second = (partita("plot", "a.h5", "--format", "html").stdout for _ in range(2))
    assert first == second and b'"T2dnUw' in first.replace(b" ", b"")  # "OggS" in base64


def test_shift_clicking_two_notes_of_one_pitch_takes_those_two(plotted):
    page = plotted(repeated_notes(seconds=4))
    page.click(page.pixel(0.4, 220))
    page.click(page.pixel(3.4, 220), shift=True)
    page["rest"].click()
    shell(page["command"].text)
    assert listed("rest.h5").keys() == {1, 2}


def play_from(page, time):
    page.click(page.pixel(time, 60))
    page.type(" ")
    page.until(lambda: page["play"].text == "Stop")


def zoom_to_the_start(page):
    for _ in range(3):
        page.wheel(page.pixel(0.05, 60), -500)
    page.until(lambda: page.view[1] < 2)


def test_it_plays_on_through_a_zoom_a_mute_and_a_switch(compared):
    shell(f"partita edit {tone_and_noise('a.h5', 20)} --layers noise --gain 6 -o b.h5")
    page = compared("a.h5", "b.h5")
    play_from(page, 8)
    zoom_to_the_start(page)
    for button in ("mute-noise", "side-1", "side-0"):
        before = page.position
        page[button].click()
        page.until(lambda: not before <= page.position < before + 0.3)
        assert page["play"].text == "Stop" and page.position > before > 7.9


def test_a_loop_takes_up_the_span_of_a_new_view(plotted):
    page = plotted(repeated_notes())
    page.type("l")
    play_from(page, 5)
    page.type("+++++")
    start, end = page.view[:2]
    heard = [page.position]
    page.until(lambda: heard.append(page.position) or heard[-1] < heard[-2])
    assert end - start == pytest.approx(20 / 32) and start - 0.01 < heard[-1] < end
    assert max(heard) < end + 0.7  # what was already on its way to the speakers


def test_a_switch_to_a_shorter_model_past_its_end_stops_and_keeps_the_view(compared):
    shell(f"partita edit {repeated_notes('a.h5')} --crop 0:5 -o b.h5")
    page = compared("a.h5", "b.h5", "--no-global")
    page.type("l")
    play_from(page, 10)
    page.type("++")
    view = page.view
    for key in "ba":
        page.type(key)
        assert page["play"].text == "Play" and page.view == pytest.approx(view)


@pytest.mark.parametrize("change, title", [
    ("edit a.h5 --id 3 --shift -7", "A3 +2 cents at 1.10"),
    ("timescale 2 a.h5", "E4 +2 cents at 2.20")])
def test_a_switch_keeps_the_same_note_selected(compared, change, title):
    melody("a.h5")
    shell(f"partita {change} -o b.h5")
    page = compared("a.h5", "b.h5")
    page.type("annb")
    assert page["description"].text.startswith(title)
    assert page["command"].text.startswith("partita edit b.h5 --id 3 ")
    page.type("a")
    assert page["description"].text.startswith("E4 +2 cents at 1.10")


def test_a_switch_finds_the_same_note_under_another_id(compared):
    for path, ids, gain in (("a.h5", (0, 1), 0.1), ("b.h5", (5, 4), 0.05)):
        write_model(path, [steady(220, gain), steady(277, 0.1)])
        add_notes(path, [(ids[0], 220.0, 0, 1), (ids[1], 277.0, 0, 1)], weight=[1.0])
    page = compared("a.h5", "b.h5", "--no-global")
    page.click(page.pixel(0.5, 220))
    page.type("b")
    assert page["command"].text.startswith("partita edit b.h5 --id 5 ")


def test_the_rest_plays_the_span_of_a_note_that_is_out_of_view(plotted):
    page = plotted(repeated_notes())
    page.click(page.pixel(12.4, 220))
    zoom_to_the_start(page)
    page.type("lr")
    page.until(lambda: page["play"].text == "Stop")
    heard = [page.position]
    page.until(lambda: heard.append(page.position) or heard[-1] < heard[-2])
    assert 11.5 < min(heard) and max(heard) < 13.3


def test_the_keyboard_zooms_on_the_cursor(plotted):
    page = plotted(melody())
    page.click(pixel := page.pixel(1.6, 60))
    for keys in ("++", "-"):
        page.type(keys)
        assert page.pixel(page.position, 60) == pytest.approx(pixel, abs=1)
    assert np.ptp(page.view[:2]) == pytest.approx(1)


@pytest.mark.parametrize("size", [PHONE, PHONE_ON_ITS_SIDE])
def test_close_notes_can_each_be_read_and_picked_on_a_phone(plotted, size):
    names = "C4 C#4 D4 E4 F4 G4 A4 B4".split() * 2
    notes = [(n, up(440, key - 69), 0.4 + 0.06 * n, 1 + 0.06 * n)
             for n, key in enumerate([60, 61, 62, 64, 65, 67, 69, 71] * 2)]
    write_model("m.h5", [steady(hz, 0.02, start, end) for _, hz, start, end in notes], 4)
    page = plotted(add_notes("m.h5", notes, 0.02, [1.0]), size=size)
    labels = page.shapes("noteLabels")
    assert [labels[n]["text"] for n in range(16)] == names
    for a, b in itertools.combinations(labels.values(), 2):
        assert any(abs(a["middle"] - b["middle"]) >= [(a["width"] + b["width"]) / 2, a["height"]])
    for id_, label in labels.items():
        page.touch([label["middle"]])
        assert f"--id {id_} " in page["command"].text


def test_two_files_of_one_name_are_told_apart(compared):
    shell(f"mkdir v1 v2; mv {melody()} v1; partita edit v1/m.h5 --id 3 --drop -o v2/m.h5")
    page = compared("v1/m.h5", Path("v2/m.h5").resolve())
    assert page.driver.find_element(By.TAG_NAME, "h1").text == "A: v1/m.h5   B: v2/m.h5"
    page.type("bn", Keys.UP)
    assert page["command"].text == "partita edit v2/m.h5 --id 7 --shift 1 -o v2/m-fixed.h5"


@pytest.mark.parametrize("pipe", ["< m.h5", "<(cat m.h5)"])
def test_a_piped_model_has_a_placeholder(opened, pipe):
    melody()
    shell(f"partita plot -o page.html {pipe}")
    page = opened("page.html")
    page.type("nd")
    assert page["command"].text == "partita edit MODEL --id 7 --drop -o MODEL-fixed.h5"
