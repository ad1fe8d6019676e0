#!/usr/bin/python3
"""Writes docs/reference.md and docs/parameters.md from what the built tools say of themselves."""

import argparse
import itertools
import json
import os
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(os.environ.get("PARTITA_BUILD", ROOT / "build")) / "bin"
NOTE = "<!-- scripts/write_reference.py writes this page. -->\n"


def output_of(tool: Path, flag: str) -> str:
    """Without the user's own plugins."""
    environment = {**os.environ, "PARTITA_PLUGIN_PATH": "", "XDG_DATA_HOME": os.devnull}
    return subprocess.check_output([tool, flag], env=environment, text=True)


def reference_page() -> str:
    page = [NOTE, "# Command reference\n",
            "What each tool's `--help` prints. [Commands](commands.md) explains what they share.\n"]
    for tool in sorted(BIN.glob("partita-*")):
        text = output_of(tool, "--help").split("\nEstimators, for --use")[0]
        page.append(f"## {tool.name.removeprefix('partita-')}\n\n```text\n{text}```\n")
    return "\n".join(page)


def parameter_row(spec: dict[str, Any]) -> str:
    if spec["kind"] == "switch":
        default, values = "on" if spec["default"] else "off", "on, off"
    else:
        default = f"{spec['default']:.10g}"
        values = f"{spec['minimum']:.10g} to {spec['maximum']:.10g} {spec['unit']}".rstrip()
    return f"| `{spec['name']}` | {default} | {values} | {spec['help']} |"


def parameters_page() -> str:
    known = json.loads(output_of(BIN / "partita-plugins", "--json"))
    page = [NOTE, "# Parameters\n",
            "`--use STAGE=ESTIMATOR` chooses an estimator, and `--set NAME=VALUE` a parameter.\n"
            "The first estimator of each stage is its default. A preset changes some defaults.\n",
            "## Estimators\n", "| `--use` | From | Method |\n| --- | --- | --- |"]
    for entry in known["estimators"]:
        origin = "plugin" if entry["file"] else "built in"
        page.append(f"| `{entry['stage']}={entry['name']}` | {origin} | {entry['summary']} |")
    specs = sorted(known["parameters"], key=lambda spec: spec["name"])
    for group, members in itertools.groupby(specs, lambda spec: spec["name"].split(".")[0]):
        page += [f"\n## {group}\n", "| Name | Default | Values | Meaning |", "| --- " * 4 + "|"]
        page += map(parameter_row, members)
    return "\n".join(page) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=ROOT / "docs")
    folder = parser.parse_args().folder
    (folder / "reference.md").write_text(reference_page())
    (folder / "parameters.md").write_text(parameters_page())


if __name__ == "__main__":
    main()
