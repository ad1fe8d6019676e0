"""Drives a page from `plot` or `diff --plot` in a headless browser, as a user would.

That is Chromium, or with PARTITA_BROWSER=firefox, Firefox through a geckodriver on the PATH.
"""

import base64
import os
import shutil
from pathlib import Path

import numpy as np
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.firefox.service import Service as FirefoxService
from selenium.webdriver.remote.command import Command
from selenium.webdriver.support.wait import WebDriverWait

IS_FIREFOX = os.environ.get("PARTITA_BROWSER") == "firefox"
DESKTOP, PHONE, PHONE_ON_ITS_SIDE = (1000, 600), (360, 640), (640, 360)


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update",
                 "disable-dev-shm-usage", "mute-audio", "window-size=1000,700"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


def firefox():
    options = webdriver.FirefoxOptions()
    options.binary_location = shutil.which("firefox-esr") or shutil.which("firefox")
    options.add_argument("-headless")
    for name, value in {"network.dns.disabled": True, "dom.w3c_touch_events.enabled": 1,
                        "media.volume_scale": "0"}.items():
        options.set_preference(name, value)
    service = FirefoxService(shutil.which("geckodriver"), log_path=os.devnull)
    return webdriver.Firefox(service=service, options=options)


def browser():
    return firefox() if IS_FIREFOX else chromium()


def open_page(driver, path, size=DESKTOP):
    return (FirefoxPage if IS_FIREFOX else Page)(driver, path, size)


class Page:
    def __init__(self, driver, path, size=DESKTOP):
        self.driver, self.run = driver, driver.execute_script
        self.resize(*size, phone=size != DESKTOP)
        driver.get(Path(path).resolve().as_uri())
        self.settle()

    def devtools(self, command, arguments):
        return self.driver.execute_cdp_cmd(command, arguments)

    def resize(self, width, height, phone):
        self.devtools("Emulation.setTouchEmulationEnabled", {"enabled": phone})
        self.devtools("Emulation.setDeviceMetricsOverride",
                      {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": phone})

    def errors(self):
        return self.driver.get_log("browser")

    def __getitem__(self, name):
        return self.driver.find_element(By.ID, name)

    def until(self, condition):
        return WebDriverWait(self.driver, 30, poll_frequency=0.05).until(lambda _: condition())

    def settle(self):
        """Waits until the plot is painted."""
        self.driver.execute_async_script("requestAnimationFrame(arguments[0])")
        self.until(lambda: self["plot"].get_attribute("aria-busy") == "false")

    @property
    def view(self):
        """Its first and last second, and its lowest and highest frequency."""
        view = self.run("return viewer.view")
        return [view["start"], view["end"], np.exp(view["low"]), np.exp(view["high"])]

    @property
    def position(self):
        return self.run("return viewer.position()")

    def pixel(self, time, hz):
        """Where a point of the plot lies in the window."""
        return np.array(self.run(
            "const at = viewer.onScreen(), plot = document.getElementById('plot');"
            "const {left, top} = plot.getBoundingClientRect();"
            "return [left + at.x(arguments[0]), top + at.y(arguments[1])];", time, hz))

    def colour(self, time, hz):
        """The brightest red, green and blue within a pixel of a point of the plot."""
        self.settle()
        return np.reshape(self.run("""
            const at = viewer.onScreen(), pen = new OffscreenCanvas(1, 3).getContext("2d");
            const x = Math.round(at.x(arguments[0])), y = Math.floor(at.y(arguments[1]));
            pen.drawImage(document.getElementById("plot"), -x, 1 - y);
            return [...pen.getImageData(0, 0, 1, 3).data];""", time, hz), (3, 4))[:, :3].max(axis=0)

    def shapes(self, kind):
        """By id, the "bars" or "noteLabels" that are drawn, with their middles in the window."""
        self.settle()
        return {shape["id"]: shape | {"middle": np.array(shape["middle"])} for shape in self.run("""
            const {left, top} = document.getElementById("plot").getBoundingClientRect();
            return viewer[arguments[0]].map(({note, x, y, width, height, text}) => ({
              id: note.id, isDropped: note.fix.isDropped, text, x, y, width, height,
              hz: viewer.onScreen().hz(y + height / 2),
              middle: [left + x + width / 2, top + y + height / 2]}));""", kind)}

    def shown_notes(self):
        """The Hz at which each bar is drawn, but for those of dropped notes."""
        return {id_: bar["hz"] for id_, bar in self.shapes("bars").items() if not bar["isDropped"]}

    def type(self, *keys, holding=None):
        chain = ActionChains(self.driver)
        if holding:
            chain.key_down(holding).send_keys(*keys).key_up(holding).perform()
        else:
            chain.send_keys(*keys).perform()

    def tap(self, name):
        """A finger on the middle of a button, wherever that is: it does not scroll to it."""
        place = self.run("return arguments[0].getBoundingClientRect()", self[name])
        self.run("window.tapped = false; onclick = () => { tapped = true; }")
        self.touch([(place["x"] + place["width"] / 2, place["y"] + place["height"] / 2)])
        self.until(lambda: self.run("return tapped"))

    def wheel(self, pixel, down):
        self.mouse("Wheel", pixel, deltaX=0, deltaY=down)

    def mouse(self, kind, pixel, **more):
        self.devtools("Input.dispatchMouseEvent",
                      {"type": f"mouse{kind}", "x": pixel[0], "y": pixel[1], **more})

    def point(self, pixel):
        """The reading there, or an empty string."""
        self.mouse("Moved", pixel)
        return self["tip"].text

    def click(self, pixel, times=1, button="left", shift=False):
        for count in range(1, times + 1):
            for kind in ("Pressed", "Released"):
                self.mouse(kind, pixel, button=button, clickCount=count, modifiers=8 * shift)

    def drag(self, start, end, shift=False):
        for kind, pixel in (("Pressed", start), ("Moved", end), ("Released", end)):
            self.mouse(kind, pixel, button="left", clickCount=1, modifiers=8 * shift)

    def touch(self, *paths, **more):
        """Each finger goes from the first pixel of its path to the last."""
        for kind, step in (("Start", 0), ("Move", -1), ("End", None)):
            points = [{"id": n, "x": path[step][0], "y": path[step][1]}
                      for n, path in enumerate(paths) if step is not None]
            self.devtools("Input.dispatchTouchEvent",
                          {"type": f"touch{kind}", "touchPoints": points, **more})
            if kind == "Move" and any(len(path) > 1 for path in paths):
                # A finger that lifts in motion starts a fling, and the next tap only stops that.
                ActionChains(self.driver).pause(0.2).perform()

    def double_tap(self, pixel):
        now = self.run("return Date.now() / 1000")
        for delay in (0, 0.1):
            self.touch([pixel], timestamp=now + delay)

    def mixdown(self, length, rate=44100):
        """The samples that the page would play, made in blocks as its player makes them."""
        channels = self.driver.execute_async_script("""
            const [length, rate, done] = arguments;
            viewer.decodeSounds(new OfflineAudioContext(1, 1, rate)).then(() => {
              const all = [];
              for (let first = 0; first < length; first += 8192) {
                viewer.mixdown(first, Math.min(8192, length - first)).forEach((block, c) =>
                  (all[c] ??= new Float32Array(length)).set(block, first));
              }
              done(all.map(samples => btoa(Array.from(
                new Uint8Array(samples.buffer), byte => String.fromCharCode(byte)).join(""))));
            });""", length, rate)
        return np.squeeze(np.transpose(
            [np.frombuffer(base64.b64decode(text), np.float32) for text in channels]))

    def heard(self):
        """The latest samples that went to the speakers."""
        return np.array(self.run("""
            const {context, output} = viewer.player, wave = new Float32Array(4096);
            output.connect(window.meter ??= new AnalyserNode(context, {fftSize: 4096}));
            meter.getFloatTimeDomainData(wave);
            return Array.from(wave);"""))


def move_to(pixel):
    return {"type": "pointerMove", "x": round(pixel[0]), "y": round(pixel[1]), "duration": 0}


def stroke(path, button=0):
    return [move_to(path[0]), {"type": "pointerDown", "button": button}, move_to(path[-1]),
            {"type": "pointerUp", "button": button}]


class FirefoxPage(Page):
    """Through WebDriver's own actions, which fall on whole pixels."""

    def __init__(self, driver, path, size=DESKTOP):
        super().__init__(driver, path, size)
        self.run("""window.errors = [];
            onerror = onunhandledrejection = error => errors.push(`${error.reason ?? error}`);""")

    def resize(self, width, height, phone):
        across, down = self.run("return [outerWidth - innerWidth, outerHeight - innerHeight]")
        self.driver.set_window_size(width + across, height + down)

    def errors(self):
        return self.run("return errors")

    def act(self, kind, *pointers, shift=False):
        sources = [{"type": "pointer", "id": f"{kind}{n}", "parameters": {"pointerType": kind},
                    "actions": actions} for n, actions in enumerate(pointers)]
        if shift:
            ActionChains(self.driver).key_down(Keys.SHIFT).perform()
        self.driver.execute(Command.W3C_ACTIONS, {"actions": sources})
        self.driver.execute(Command.W3C_CLEAR_ACTIONS)

    def wheel(self, pixel, down):
        scroll = move_to(pixel) | {"type": "scroll", "deltaX": 0, "deltaY": round(down)}
        self.driver.execute(Command.W3C_ACTIONS,
                            {"actions": [{"type": "wheel", "id": "wheel", "actions": [scroll]}]})

    def point(self, pixel):
        self.act("mouse", [move_to(pixel)])
        return self["tip"].text

    def click(self, pixel, times=1, button="left", shift=False):
        self.act("mouse", stroke([pixel], 2 * (button == "right")) * times, shift=shift)

    def drag(self, start, end, shift=False):
        self.act("mouse", stroke([start, end]), shift=shift)

    def touch(self, *paths):
        self.act("touch", *map(stroke, paths))

    def tap(self, name):
        """Firefox makes no click of WebDriver's touches."""
        self[name].click()

    def double_tap(self, pixel):
        self.act("touch", stroke([pixel]) * 2)
