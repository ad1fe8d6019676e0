"""Coding experiments. The rest of this folder needs more than NumPy, and so is imported late."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .. import _values
from .._errors import Error, UsageError, warn
from .results import Sweep

#: The modules that a sweep imports, with Debian's packages of them.
NEEDED = {"scipy": "python3-scipy", "matplotlib": "python3-matplotlib", "yaml": "python3-yaml"}


def refuse_idle(needs: str, **choices: object) -> None:
    for name, value in choices.items():
        if value not in (None, False, (), []):
            raise UsageError(f"{name} has no effect without {needs}")


def sweep(config: _values.Path | Mapping[str, Any] | None = None,
          output: _values.Path = "out/sweep", *, corpus: _values.Path | None = None,
          jobs: int | None = None, slurm: bool = False, partita: _values.Path | None = None,
          snakemake: Sequence[str] = (), quiet: bool = False, baseline: str | None = None,
          listening_test: _values.Path | None = None, rates: Sequence[float] = (),
          files: Sequence[str] = (), configurations: Sequence[str] = (),
          seconds: float | None = None) -> Sweep:
    """Codes a corpus at several rates, beside other codecs, as `partita sweep` does.

    config:     a YAML file, the name of a shipped one, or a dict of the same keys, in which an
                estimator may be a function: `{"estimators": {"mine": {"onsets": jumps}}}`.
                None reports on the sweep that `output` holds.
    output:     the folder of the trials, tables and plots. A sweep that it holds is resumed.
    corpus:     takes the place of the config's.
    jobs:       the most trials at once; by default, one for each core.
    slurm:      submit each trial to Slurm.
    partita:    the program of another build, to code with.
    snakemake:  more arguments for Snakemake, whose progress `quiet` hides.
    baseline:   the configuration against which the result prints BD-rates.
    listening_test:  a new folder for a webMUSHRA test. `rates`, `files`, `configurations` and
                `seconds` narrow it.
    """
    if missing := [package for module, package in NEEDED.items() if not find_spec(module)]:
        raise Error(f"a sweep needs {', '.join(missing)}; with pip, install 'partita[sweep]'")
    from . import config as reader, listening_test as mushra, plan, report, workflow

    folder, test = Path(output), None
    if listening_test is None:
        refuse_idle("a listening test", rates=rates, files=files, configurations=configurations,
                    seconds=seconds)
    else:
        test = mushra.Request(Path(listening_test), rates, files, configurations, seconds)
    if config is None:
        refuse_idle("a config", corpus=corpus, slurm=slurm, partita=partita, snakemake=snakemake)
        steps = plan.read(folder)
    else:
        steps = plan.make(reader.read(config, corpus), partita)
    baseline = report.choose_baseline(steps, baseline)
    status = 0 if config is None else workflow.run(folder, steps, jobs, slurm, quiet, snakemake)
    result = report.write(folder, steps, baseline)
    for failure in result.failures():
        warn(failure)
    if status != 0:
        raise Error(f"Snakemake ended with status {status}; run the sweep again to resume it")
    if all(row["failure"] for row in result.results if row["codec"] != "anchor"):
        raise Error(f"every trial failed; see {folder / 'results.csv'}")
    if test:
        result.listening_test = mushra.write(test, steps, result.results)
    return result
