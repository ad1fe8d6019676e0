"""Drives a page from `plot` or `diff --plot` in headless Chromium, as a user would."""

import base64
import os
import shutil
from pathlib import Path

import numpy as np
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait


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


class Page:
    def __init__(self, driver, path, phone=False):
        self.driver, self.run, self.devtools = driver, driver.execute_script, driver.execute_cdp_cmd
        self.devtools("Emulation.setTouchEmulationEnabled", {"enabled": phone})
        self.devtools("Emulation.setDeviceMetricsOverride", {
            "width": 360 if phone else 1000, "height": 640 if phone else 600,
            "deviceScaleFactor": 1, "mobile": phone})
        driver.get(Path(path).resolve().as_uri())
        self.settle()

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

    def type(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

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
