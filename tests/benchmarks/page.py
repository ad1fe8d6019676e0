#!/usr/bin/python3
"""Times a page from `partita plot` in headless Chromium. Usage: page.py PAGE.html"""

import sys
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tools"))

from browser import Page, chromium  # type: ignore  # noqa: E402

STEP = """
    const [deltaY, done] = arguments, plot = document.getElementById("plot");
    plot.dispatchEvent(new WheelEvent("wheel", {deltaY, clientX: 500, clientY: 300}));
    requestAnimationFrame(() => setTimeout(() => done(window.requestAnimationFrame = held)));
    // The next frame waits, so that this step's own work is timed.
    window.held = requestAnimationFrame;
    window.requestAnimationFrame = draw => { window.waiting = draw; };"""
FIX = """
    document.getElementById("raise").click();
    queueMicrotask(arguments[0]);  // after the player has made its first block"""
SECOND_OF_SOUND = """
    for (let first = 0; first < viewer.side.rate; first += 8192) {
      viewer.mixdown(Math.round(arguments[0] * viewer.side.rate) + first,
                     Math.min(8192, viewer.side.rate - first));
    }"""


def main() -> None:
    with chromium() as driver:
        page = Page(driver, sys.argv[1])
        page.devtools("Performance.enable", {"timeDomain": "threadTicks"})

        def busy_ms() -> float:
            metrics = page.devtools("Performance.getMetrics", {})["metrics"]
            return 1000 * next(one["value"] for one in metrics if one["name"] == "TaskDuration")

        steps, sharp, sound, fixes = [], [], [], []
        for delta in [-100] * 10 + [100] * 10:
            start = busy_ms()
            driver.execute_async_script(STEP, delta)
            steps.append(busy_ms() - start)
            page.run("window.waiting?.(); window.waiting = null;")
            page.settle()
            sharp.append(busy_ms() - start)
        for second in range(min(int(page.view[1]), 15)):
            start = busy_ms()
            page.run(SECOND_OF_SOUND, second)
            sound.append(busy_ms() - start)
        page.type(" ")
        page.until(lambda: page["play"].text == "Stop")
        for _ in range(10):
            page.type("n")
            page.settle()
            start = busy_ms()
            driver.execute_async_script(FIX)
            fixes.append(busy_ms() - start)
    print("CPU ms of the page's thread: median, most")
    for name, times in (("A step of the wheel", steps), ("Until it is sharp", sharp),
                        ("A second of sound", sound), ("A note moved, until it sounds", fixes)):
        print(f"{name}: {median(times):.0f}, {max(times):.0f}")


if __name__ == "__main__":
    main()
