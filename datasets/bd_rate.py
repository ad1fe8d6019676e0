#!/usr/bin/python3
"""Prints how many per cent more bits one configuration takes than another at equal distortion."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import corpus
import numpy as np
from scipy.interpolate import PchipInterpolator

DISTANCES = ("heard_db", "error")
MEASURES = ("score_2f", *DISTANCES)


def complete_files(rows: list[dict], configurations: list[str]) -> set[str]:
    """Those that every configuration coded at every rate, so that means compare like with like."""
    rows = [row for row in rows if row["configuration"] in configurations]
    return {row["file"] for row in rows} - {row["file"] for row in rows if row["failure"]}


def curve(rows: list[dict], configuration: str, measure: str, files: set[str]) -> np.ndarray:
    """For each target rate, the mean over `files` of the real rate and of the distortion."""
    points = defaultdict(list)
    for row in rows:
        if row["configuration"] == configuration and row["file"] in files and row.get(measure):
            points[float(row["target_kbps"])].append((float(row["kbps"]), float(row[measure])))
    return np.array([np.mean(points[target], axis=0) for target in sorted(points)]).reshape(-1, 2)


def log_rate(points: np.ndarray) -> PchipInterpolator:
    """Over distortion, through the points that no cheaper point beats."""
    kept: list[np.ndarray] = []
    for point in points[np.argsort(points[:, 0])]:
        if not kept or point[1] < kept[-1][1]:
            kept.append(point)
    if len(kept) < 2:
        raise corpus.InputError("a curve needs two rates between which distortion falls")
    rates, distortions = np.array(kept[::-1]).T
    return PchipInterpolator(np.log(distortions), np.log(rates))


def bd_rate(baseline: np.ndarray, other: np.ndarray) -> float:
    """Bjontegaard's mean difference of log rate, over the log distortion that both curves span."""
    first, second = log_rate(baseline), log_rate(other)
    low, high = max(first.x[0], second.x[0]), min(first.x[-1], second.x[-1])
    if high <= low:
        raise corpus.InputError("the two curves share no range of distortion")
    mean = (second.integrate(low, high) - first.integrate(low, high)) / (high - low)
    return 100 * float(np.expm1(mean))


def between(rows: list[dict], baseline: str, other: str, measure: str) -> float:
    files = complete_files(rows, [baseline, other])
    curves = [curve(rows, name, measure, files) for name in (baseline, other)]
    for points in curves if measure == "score_2f" else ():
        points[:, 1] = np.exp(-points[:, 1] / 100)  # a distortion whose logarithm is the score
    return bd_rate(*curves)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a sweep's results.csv")
    parser.add_argument("baseline")
    parser.add_argument("other")
    args = parser.parse_args()
    try:
        columns = {"file", "configuration", "target_kbps", "kbps", "failure", *DISTANCES}
        rows = corpus.read_table(args.results, columns)
        known = sorted({row["configuration"] for row in rows if row["target_kbps"]})
        for name in {args.baseline, args.other} - set(known):
            raise corpus.InputError(f"there is no configuration '{name}': {', '.join(known)}")
        found, reasons = [], []
        for measure in MEASURES:
            try:
                percent = between(rows, args.baseline, args.other, measure)
                found.append(f"{measure} {percent:+.1f} %")
            except corpus.InputError as error:
                reasons.append(f"{measure}: {error}")
        if not found:
            raise corpus.InputError("; ".join(reasons))
        print("\n".join(found + reasons))
    except (corpus.InputError, OSError, ValueError) as error:
        sys.exit(f"bd_rate.py: {error}")


if __name__ == "__main__":
    main()
