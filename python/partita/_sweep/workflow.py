"""Runs the trials that a sweep's folder still lacks, through Snakemake."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from .._errors import UsageError
from .._values import whole
from . import plan, trial

HERE = plan.PACKAGE / "_sweep"


def slurm_flags() -> list[str]:
    """From version 8 on, Snakemake reaches Slurm through snakemake-executor-plugin-slurm."""
    version = subprocess.run(["snakemake", "--version"], capture_output=True, text=True).stdout
    return ["--slurm"] if re.match(r"[0-7]\.", version) else ["--executor", "slurm"]


def is_done(result: Path) -> bool:
    """A trial that failed is tried again."""
    return result.exists() and not any("failure" in row for row in json.loads(result.read_text()))


def run(folder: Path, steps: list[plan.Step], jobs: int | None, slurm: bool, quiet: bool,
        more: Sequence[str]) -> int:
    """Returns Snakemake's status."""
    count = str((os.cpu_count() or 1) if jobs is None else whole("jobs", jobs, 1))
    if slurm and re.search(r"[^\w/.+@-]", f"{folder.resolve()}{HERE}"):
        raise UsageError("Snakemake's Slurm support needs folders with no spaces or punctuation")
    if slurm and any(step.functions for step in steps):
        raise UsageError("Slurm cannot call a function of this process; name it as FILE.py:NAME")
    plan.find_program("snakemake", "snakemake")
    if slurm:
        plan.find_program("sbatch", "Slurm")
    plan.write(folder, steps)
    for step in steps:
        if step.functions:  # nothing tells whether one has changed, so it always runs
            trial.save(step.result_in(folder), trial.measure(step.job, step.functions))
        elif not is_done(step.result_in(folder)):
            step.result_in(folder).unlink(missing_ok=True)
    # Snakemake may live in another environment, whose Python lacks what a trial needs.
    (folder / "command.json").write_text(
        json.dumps([sys.executable, "-B", str(HERE / "__main__.py"), "trial"]))
    # Trials appear whole or not at all, so a run that was killed leaves nothing to unlock or redo.
    command = ["snakemake", "--snakefile", str(HERE / "Snakefile"), "--keep-going", "--nolock",
               "--drop-metadata", "--rerun-incomplete", "--quiet", "all" if quiet else "rules"]
    command += [*slurm_flags(), "--jobs", count] if slurm else ["--cores", count]
    environment = {"USER": Path.home().name, **os.environ}
    return subprocess.run([*command, *more], cwd=folder, env=environment).returncode
