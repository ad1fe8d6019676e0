"""What a sweep found, and its summary."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = dict[str, Any]
NOISE_ANCHOR = "noise alone"
#: The configurations that every sweep has, which have no rate, with their codecs.
ANCHORS = {NOISE_ANCHOR: "noise_anchor", "3.5 kHz low-pass": "low_pass_anchor"}


def cell(row: Row, name: str, form: str = ".1f") -> str:
    return "" if row.get(name) is None else format(row[name], form)


@dataclass(repr=False)
class Sweep:
    """The rows of a sweep's three tables, in which an empty cell is None. It prints a summary."""

    folder: Path
    results: list[Row]
    means: list[Row]
    bd_rates: list[Row]
    baseline: str
    listening_test: Path | None = None

    def failures(self) -> list[str]:
        """A line for each file and cause, with the configurations that it stopped."""
        causes: dict[tuple[str, str], dict[str, None]] = {}
        for row in self.results:
            if row["failure"]:
                causes.setdefault((row["file"], row["failure"]), {})[row["configuration"]] = None
        return [f"{file}: {cause} (in {', '.join(names)})"
                for (file, cause), names in causes.items()]

    def _scores(self) -> list[str]:
        means = [row for row in self.means if row["score_2f"] is not None]
        floor = max((row["score_2f"] for row in means if row["configuration"] == NOISE_ANCHOR),
                    default=-1)
        lines = ["2f score  95 % interval  NMR (dB)    kb/s  configuration"]
        for row in means:
            low, high = cell(row, "score_2f_low"), cell(row, "score_2f_high")
            poor = row["configuration"] not in ANCHORS and row["score_2f"] <= floor
            lines.append(f"{cell(row, 'score_2f'):>8}  {low and f'{low} to {high}':>13}  "
                         f"{cell(row, 'nmr_db'):>8}  {cell(row, 'kbps'):>6}  {row['configuration']}"
                         + "  (no better than noise alone)" * poor)
        return lines

    def _bd_rates(self) -> list[str]:
        percents: dict[str, Row] = {}
        for row in self.bd_rates:
            if row["baseline"] == self.baseline:
                percents.setdefault(row["configuration"], {})[row["measure"]] = row["percent"]
        if not percents or len({row["target_kbps"] for row in self.means} - {None}) < 2:
            return []
        lines = ["", f"BD-rate: per cent more bits than {self.baseline}",
                 "   by 2f    by NMR  configuration"]
        return lines + [f"{cell(row, 'score_2f', '+.1f') or 'none':>8}  "
                        f"{cell(row, 'nmr_db', '+.1f') or 'none':>8}  {name}"
                        for name, row in percents.items()]

    def __repr__(self) -> str:
        done = sum(not row["failure"] for row in self.results)
        lines = [*self._scores(), *self._bd_rates(), "",
                 f"{done} of {len(self.results)} points are in {self.folder / 'results.csv'}"]
        if test := self.listening_test:
            lines.append(f"Copy {test / 'configs'} into webMUSHRA, and open ?config=partita.yaml. "
                         f"Keep {test / 'key.csv'} from the listeners.")
        return "\n".join(lines)
