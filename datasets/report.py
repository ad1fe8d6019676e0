"""Gathers a sweep's trials into results.csv, means.csv, bd_rates.csv and two plots."""

import itertools
import json
from pathlib import Path

import bd_rate
import corpus
import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from scipy import stats

# The names of the configurations that every sweep has, which have no rate, and of their codecs.
ANCHORS = {"noise alone": "noise_anchor", "3.5 kHz low-pass": "low_pass_anchor"}
LABELS = {"score_2f": "2f score", "nmr_db": "Noise to mask (dB)",
          "heard_db": "Auditory distance (dB)", "error": "Spectral error",
          "image_deg": "Stereo image error (degrees)"}
LAYERS = ("header", "onsets", "transients", "voices", "partials", "atoms", "noise")
FIGURES = [*LABELS, "kbps",
           *(f"{part}_{measure}" for part in ("model", "quantisation")
             for measure in bd_rate.DISTANCES),
           *(f"{layer}_kbps" for layer in LAYERS)]
MEAN_COLUMNS = ["configuration", "target_kbps", "files",
                *(name + end for name in FIGURES
                  for end in (("", "_low", "_high") if name in LABELS else ("",)))]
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
            rows.append(step["labels"] | {"target_kbps": f"{rate:g}" if rate else ""}
                        | figures | {"failure": found.get("failure", "")})
    return rows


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


def working(rows: list[dict]) -> list[str]:
    """A configuration that failed on every file must not empty the others' means."""
    names = dict.fromkeys(row["configuration"] for row in rows)
    return [name for name in names if bd_rate.complete_files(rows, [name])]


def means(rows: list[dict]) -> list[dict]:
    files = bd_rate.complete_files(rows, working(rows))
    table = []
    for key in dict.fromkeys((row["configuration"], row["target_kbps"]) for row in rows):
        group = [row for row in rows
                 if (row["configuration"], row["target_kbps"]) == key and row["file"] in files
                 and not row["failure"]]
        found: dict[str, float] = {}
        for name in FIGURES:
            if values := [float(row[name]) for row in group if row[name]]:
                found |= estimate(name, values)
        table.append({"configuration": key[0], "target_kbps": key[1], "files": len(group)}
                     | {name: f"{value:.4g}" for name, value in found.items()})
    return table


def summary(rows: list[dict]) -> str:
    lines = ["2f score  95 % interval    kb/s  configuration"]
    for row in means(rows):
        score, low, high, kbps = (f"{float(row[name]):.1f}" if name in row else "" for name in
                                  ("score_2f", "score_2f_low", "score_2f_high", "kbps"))
        if score:
            interval = f"{low} to {high}" if low else ""
            lines.append(f"{score:>8}  {interval:>13}  {kbps:>6}  {row['configuration']}")
    return "\n".join(lines)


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


def draw_curve(axes: Axes, points: list[dict], measure: str, colour: str) -> None:
    def column(name: str) -> list[float]:
        return [float(point.get(name, "nan")) for point in points]

    name = points[0]["configuration"]
    if name in ANCHORS:
        axes.axhline(column(measure)[0], color=colour, linestyle=":", label=f" {name}")
        return
    axes.plot(column("kbps"), column(measure), "o-" if "/" in name else "s--", color=colour,
              markersize=4, label=f" {name}")
    axes.fill_between(column("kbps"), column(f"{measure}_low"), column(f"{measure}_high"),
                      color=colour, alpha=0.1 * (measure == "score_2f"), linewidth=0)


def plot(path: Path, table: list[dict], panels: dict[str, str]) -> None:
    matplotlib.rcParams["text.parse_math"] = False
    figure = Figure(figsize=(4.2 * len(panels), 3.8), layout="constrained")
    names = dict.fromkeys(row["configuration"] for row in table)
    for axes, (measure, label) in zip(figure.subplots(1, len(panels)), panels.items()):
        for n, name in enumerate(names):
            if points := [row for row in table if row["configuration"] == name and measure in row]:
                draw_curve(axes, points, measure, f"C{n}")
        axes.set(xlabel="Rate (kb/s)", ylabel=label)
        axes.grid(alpha=0.3)
        if any("kbps" in row and measure in row for row in table):
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
            axes.xaxis.set_minor_formatter(NullFormatter())
    if figure.axes[0].lines:
        figure.axes[0].legend(fontsize="small")
    figure.savefig(path, dpi=110)


def write(folder: Path, plan: list[dict]) -> list[dict]:
    """Returns the rows of results.csv."""
    rows = gather(folder, plan)
    averages = means(rows)
    for name, columns, table in (
        ("results", COLUMNS, rows),
        ("means", MEAN_COLUMNS, averages),
        ("bd_rates", ["baseline", "configuration", "measure", "percent", "failure"],
         bd_rates(rows, [name for name in working(rows) if name not in ANCHORS])),
    ):
        with (folder / f"{name}.csv").open("w", encoding="utf-8", errors="replace") as file:
            corpus.write_table(file, columns, table)
    plot(folder / "rate_distortion.png", averages,
         {name: LABELS[name] for name in ("score_2f", "nmr_db", "heard_db", "error")})
    plot(folder / "error_split.png", averages,
         {"model_heard_db": "Source to model (dB)",
          "quantisation_heard_db": "Model to stream (dB)", "heard_db": "Source to stream (dB)"})
    return rows
