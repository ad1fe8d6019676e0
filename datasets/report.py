"""Gathers a sweep's trials into results.csv, means.csv, bd_rates.csv and two plots."""

import itertools
import json
from pathlib import Path

import bd_rate
import corpus
import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

LABELS = {"heard_db": "Auditory distance (dB)", "error": "Spectral error",
          "image_deg": "Stereo image error (degrees)"}
LAYERS = ("header", "onsets", "transients", "voices", "partials", "atoms", "noise")
FIGURES = ["kbps", *LABELS,
           *(f"{part}_{measure}" for part in ("model", "quantisation")
             for measure in bd_rate.MEASURES),
           *(f"{layer}_kbps" for layer in LAYERS)]
COLUMNS = ["file", "configuration", "codec", "preset", "estimator", "target_kbps", *FIGURES,
           "failure"]


def gather(folder: Path, plan: list[dict]) -> list[dict]:
    rows = []
    for step in plan:
        path = folder / "trials" / f"{step['id']}.json"
        unfinished = [{"failure": "the trial did not finish"}] * len(step["rates"])
        for rate, found in zip(step["rates"],
                               json.loads(path.read_text()) if path.exists() else unfinished):
            figures = {name: f"{found[name]:.5g}" if name in found else "" for name in FIGURES}
            rows.append(step["labels"] | {"target_kbps": f"{rate:g}"} | figures
                        | {"failure": found.get("failure", "")})
    return rows


def means(rows: list[dict], files: set[str]) -> list[dict]:
    table = []
    for key in dict.fromkeys((row["configuration"], row["target_kbps"]) for row in rows):
        group = [row for row in rows
                 if (row["configuration"], row["target_kbps"]) == key and row["file"] in files
                 and not row["failure"]]
        found = {name: [float(row[name]) for row in group if row[name]] for name in FIGURES}
        table.append({"configuration": key[0], "target_kbps": key[1], "files": len(group)}
                     | {name: f"{np.mean(x):.4g}" for name, x in found.items() if x})
    return table


def bd_rates(rows: list[dict], names: list[str]) -> list[dict]:
    table = []
    for (baseline, other), measure in itertools.product(itertools.permutations(names, 2),
                                                        bd_rate.MEASURES):
        row: dict = {"baseline": baseline, "configuration": other, "measure": measure}
        try:
            row["percent"] = round(bd_rate.between(rows, baseline, other, measure), 1)
        except corpus.InputError as error:
            row["failure"] = str(error)
        table.append(row)
    return table


def plot(path: Path, rows: list[dict], names: list[str], files: set[str],
         panels: dict[str, str]) -> None:
    matplotlib.rcParams["text.parse_math"] = False
    figure = Figure(figsize=(4.2 * len(panels), 3.8), layout="constrained")
    for axes, (measure, label) in zip(figure.subplots(1, len(panels)), panels.items()):
        for n, name in enumerate(names):
            points = bd_rate.curve(rows, name, measure, files)
            points = points[points[:, 1] > 0]
            if len(points):
                style = "s--" if name in ("opus", "mp3") else "o-"
                axes.loglog(*points.T, style, color=f"C{n}", markersize=4, label=f" {name}")
        axes.set(xlabel="Rate (kb/s)", ylabel=label)
        axes.grid(alpha=0.3)
        for axis in (axes.xaxis, axes.yaxis) if axes.lines else ():
            axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
            axis.set_major_formatter(FormatStrFormatter("%g"))
            axis.set_minor_formatter(NullFormatter())
    if figure.axes[0].lines:
        figure.axes[0].legend(fontsize="small")
    figure.savefig(path, dpi=110)


def write(folder: Path, plan: list[dict]) -> list[dict]:
    """Returns the rows of results.csv."""
    rows = gather(folder, plan)
    names = list(dict.fromkeys(row["configuration"] for row in rows))
    # A configuration that failed on every file must not empty the others' means.
    working = [name for name in names if bd_rate.complete_files(rows, [name])]
    files = bd_rate.complete_files(rows, working)
    for name, columns, table in (
        ("results", COLUMNS, rows),
        ("means", ["configuration", "target_kbps", "files", *FIGURES], means(rows, files)),
        ("bd_rates", ["baseline", "configuration", "measure", "percent", "failure"],
         bd_rates(rows, working)),
    ):
        with (folder / f"{name}.csv").open("w", encoding="utf-8", errors="replace") as file:
            corpus.write_table(file, columns, table)
    plot(folder / "rate_distortion.png", rows, working, files, LABELS)
    plot(folder / "error_split.png", rows, working, files,
         {"model_heard_db": "Source to model (dB)",
          "quantisation_heard_db": "Model to stream (dB)", "heard_db": "Source to stream (dB)"})
    return rows
