"""Gathers a sweep's trials into results.csv, means.csv, bd_rates.csv and two plots."""

import itertools
import json
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from scipy import stats

from .._errors import Error, UsageError
from . import bd_rate, corpus
from .plan import Step
from .results import ANCHORS, Row, Sweep

LABELS = {"score_2f": "2f score", "nmr_db": "Noise to mask (dB)",
          "heard_db": "Auditory distance (dB)", "error": "Spectral error",
          "image_deg": "Stereo image error (degrees)"}
LAYERS = ("header", "onsets", "transients", "voices", "partials", "atoms", "noise")
FIGURES = [*LABELS, "kbps",
           *(f"{part}_{measure}" for part in ("model", "quantisation")
             for measure in ("heard_db", "error")),
           *(f"{layer}_kbps" for layer in LAYERS)]
MEAN_COLUMNS = ["configuration", "target_kbps", "files",
                *(name + end for name in FIGURES
                  for end in (("", "_low", "_high") if name in LABELS else ("",)))]
COLUMNS = ["file", "configuration", "codec", "preset", "estimator", "target_kbps", *FIGURES,
           "failure"]
BD_COLUMNS = ["baseline", "configuration", "measure", "percent", "failure"]


def gather(folder: Path, steps: list[Step]) -> list[Row]:
    rows = []
    for step in steps:
        path, rates = step.result_in(folder), step.job["rates"]
        unfinished = [{"failure": "the trial did not finish"}] * len(rates)
        measured = json.loads(path.read_text()) if path.exists() else unfinished
        for rate, found in zip(rates, measured):
            row = step.labels | {"target_kbps": rate or None} | found
            rows.append({name: row.get(name) for name in COLUMNS})
    return rows


def choose_baseline(steps: list[Step], wanted: str | None) -> str:
    """By default the first peer, or else the first configuration."""
    coded = [step.labels for step in steps if step.labels["configuration"] not in ANCHORS]
    names = list(dict.fromkeys(labels["configuration"] for labels in coded))
    if wanted is not None and wanted not in names:
        raise UsageError(f"there is no configuration '{wanted}': {', '.join(names)}")
    return wanted or min(coded, key=lambda labels: "preset" in labels)["configuration"]


def estimate(name: str, values: list[float]) -> dict[str, float]:
    """The mean over files and, of a measure, its 95 % confidence interval by Student's t."""
    mean = float(np.mean(values))
    if name not in LABELS or len(values) < 2:
        return {name: mean}
    reach = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    low, high = mean - reach, mean + reach
    if name == "score_2f":
        low, high = max(low, 0), min(high, 100)
    return {name: mean, f"{name}_low": low, f"{name}_high": high}


def working(rows: list[Row]) -> list[str]:
    """A configuration that failed on every file must not empty the others' means."""
    names = dict.fromkeys(row["configuration"] for row in rows)
    return [name for name in names if bd_rate.complete_files(rows, [name])]


def means(rows: list[Row]) -> list[Row]:
    files = bd_rate.complete_files(rows, working(rows))
    table = []
    for key in dict.fromkeys((row["configuration"], row["target_kbps"]) for row in rows):
        group = [row for row in rows
                 if (row["configuration"], row["target_kbps"]) == key and row["file"] in files
                 and not row["failure"]]
        found: Row = {}
        for name in FIGURES:
            if values := [row[name] for row in group if row[name] is not None]:
                found |= estimate(name, values)
        table.append(dict.fromkeys(MEAN_COLUMNS) | found
                     | {"configuration": key[0], "target_kbps": key[1], "files": len(group)})
    return table


def bd_rates(rows: list[Row], names: list[str]) -> list[Row]:
    table = []
    for (baseline, other), measure in itertools.product(itertools.permutations(names, 2),
                                                        bd_rate.DISTORTIONS):
        row: Row = dict(zip(BD_COLUMNS, (baseline, other, measure, None, None)))
        try:
            row["percent"] = round(bd_rate.between(rows, baseline, other, measure), 1)
        except Error as error:
            row["failure"] = str(error)
        table.append(row)
    return table


def draw_curve(axes: Axes, points: list[Row], measure: str, colour: str) -> None:
    def column(name: str) -> np.ndarray:
        return np.array([point.get(name) for point in points], float)

    name = points[0]["configuration"]
    if name in ANCHORS:
        axes.axhline(column(measure)[0], color=colour, linestyle=":", label=f" {name}")
        return
    axes.plot(column("kbps"), column(measure), "o-" if "/" in name else "s--", color=colour,
              markersize=4, label=f" {name}")
    axes.fill_between(column("kbps"), column(f"{measure}_low"), column(f"{measure}_high"),
                      color=colour, alpha=0.1 * (measure == "score_2f"), linewidth=0)


@matplotlib.rc_context({"text.parse_math": False})
def plot(path: Path, table: list[Row], panels: dict[str, str]) -> None:
    figure = Figure(figsize=(4.2 * len(panels), 3.8), layout="constrained")
    names = dict.fromkeys(row["configuration"] for row in table)
    for axes, (measure, label) in zip(figure.subplots(1, len(panels)), panels.items()):
        measured = [row for row in table if row[measure] is not None]
        for n, name in enumerate(names):
            if points := [row for row in measured if row["configuration"] == name]:
                draw_curve(axes, points, measure, f"C{n}")
        axes.set(xlabel="Rate (kb/s)", ylabel=label)
        axes.grid(alpha=0.3)
        if any(row["kbps"] for row in measured):
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
            axes.xaxis.set_minor_formatter(NullFormatter())
    if figure.axes[0].lines:
        figure.axes[0].legend(fontsize="small")
    figure.savefig(path, dpi=110)


def write(folder: Path, steps: list[Step], baseline: str) -> Sweep:
    rows = gather(folder, steps)
    averages = means(rows)
    deltas = bd_rates(rows, [name for name in working(rows) if name not in ANCHORS])
    for name, columns, table in (("results", COLUMNS, rows), ("means", MEAN_COLUMNS, averages),
                                 ("bd_rates", BD_COLUMNS, deltas)):
        with (folder / f"{name}.csv").open("w", encoding="utf-8", errors="replace") as file:
            corpus.write_table(file, columns, table)
    plot(folder / "rate_distortion.png", averages,
         {name: LABELS[name] for name in ("score_2f", "nmr_db", "heard_db", "error")})
    plot(folder / "error_split.png", averages,
         {"model_heard_db": "Source to model (dB)",
          "quantisation_heard_db": "Model to stream (dB)", "heard_db": "Source to stream (dB)"})
    return Sweep(folder, rows, averages, deltas, baseline)
