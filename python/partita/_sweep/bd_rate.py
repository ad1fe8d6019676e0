"""Bjontegaard's delta rate: how many per cent more bits one configuration takes than another, at
equal distortion."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._errors import Error
from .results import Row

#: For each measure, the scale of distortion over which rates are averaged. Lower is better.
DISTORTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "score_2f": np.negative, "nmr_db": np.positive, "heard_db": np.log, "error": np.log}


def complete_files(rows: list[Row], configurations: list[str]) -> set[str]:
    """Those that every configuration coded at every rate, so that means compare like with like."""
    rows = [row for row in rows if row["configuration"] in configurations]
    return {row["file"] for row in rows} - {row["file"] for row in rows if row["failure"]}


def curve(rows: list[Row], configuration: str, measure: str, files: set[str]) -> np.ndarray:
    """For each target rate, the mean over `files` of the real rate and of the distortion."""
    points = defaultdict(list)
    for row in rows:
        if row["configuration"] == configuration and row["file"] in files:
            points[row["target_kbps"]].append((row["kbps"], row[measure]))
    kbps, values = np.reshape([np.mean(group, axis=0) for group in points.values()], (-1, 2)).T
    with np.errstate(divide="ignore"):  # a lossless peer has no distance
        return np.c_[kbps, DISTORTIONS[measure](values)]


def log_rate(points: np.ndarray) -> PchipInterpolator:
    """Over distortion, through the points that no cheaper point beats."""
    kept: list[np.ndarray] = []
    for point in points[np.argsort(points[:, 0])]:
        if np.isfinite(point[1]) and (not kept or point[1] < kept[-1][1]):
            kept.append(point)
    if len(kept) < 2:
        raise Error("a curve needs two rates between which distortion falls")
    rates, distortions = np.array(kept[::-1]).T
    return PchipInterpolator(distortions, np.log(rates))


def between(rows: list[Row], baseline: str, other: str, measure: str) -> float:
    """From the mean difference of log rate, over the distortion that both curves span."""
    files = complete_files(rows, [baseline, other])
    first, second = (log_rate(curve(rows, name, measure, files)) for name in (baseline, other))
    low, high = max(first.x[0], second.x[0]), min(first.x[-1], second.x[-1])
    if high <= low:
        raise Error("the two curves share no range of distortion")
    mean = (second.integrate(low, high) - first.integrate(low, high)) / (high - low)
    return 100 * float(np.expm1(mean))
