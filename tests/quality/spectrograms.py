#!/usr/bin/python3
"""Draws a voice, an attack and a dense mix: the source, and R3's and partita's stretch of it."""

import argparse
from pathlib import Path

import material
import measures
import numpy as np
import scenes
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from referee import Trial
from scenes import RATE, Change

RATIO = 2.0
COMMANDS = {
    "Rubber Band R3": "rubberband -q -3 --ignore-clipping -t {ratio} {in} {out}",
    "partita": "partita stretch -q -t {ratio} {in} {out}",
}


def draw(axes: Axes, audio: np.ndarray, span: np.ndarray, size: int) -> None:
    centres = np.linspace(span[0] * RATE, span[1] * RATE, 500).astype(int)
    level = 20 * np.log10(abs(measures.stft(audio, size, centres)[0]) + 1e-9)
    axes.imshow(
        level.T, origin="lower", aspect="auto", cmap="magma", vmin=-90, vmax=-20,
        extent=(span[0], span[1], 0, RATE / 2000),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    args = parser.parse_args()
    hits = scenes.cut_hits(material.hits(None))
    strike = scenes.hit_plan(0, hits)[3][0]
    # Each row: its title, sound, seconds shown, window and highest kilohertz.
    rows = [
        ("Generated voice", scenes.voice(1, Change()), (0.5, 0.55), 128, 4),
        ("Hit over a chord", scenes.hits_over_chord(0, Change(), hits),
         (strike - 0.03, strike + 0.05), 192, 16),
        ("loop_garzul", material.sample("loop_garzul")[0][: 4 * RATE], (1.0, 2.0), 768, 8),
    ]
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    for line, (title, audio, span, size, top) in zip(figure.subplots(3, 3, sharey="row"), rows):
        draw(line[0], audio, np.array(span), size)
        line[0].set(title=f"{title}: source", ylabel="kHz")
        for axes, (name, command) in zip(line[1:], COMMANDS.items()):
            out = Trial(command, 0, 0, [], hits).run(audio, Change(RATIO))
            draw(axes, out, RATIO * np.array(span), size)
            axes.set_title(f"{name}, × {RATIO:g}")
        line[0].set_ylim(0, top)
    figure.supxlabel("seconds")
    figure.savefig(args.picture, dpi=80)


if __name__ == "__main__":
    main()
