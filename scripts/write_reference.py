#!/usr/bin/python3
"""Writes the reference pages, and the parameters' names for C++, from what the built tools say."""

import argparse
import itertools
import json
import os
import re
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


def parameters_page(known: dict[str, Any]) -> str:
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


def parameters_header(known: dict[str, Any]) -> str:
    lines = ["// The keys of `Settings::values`, so that a misspelt one does not compile.",
             "// scripts/write_reference.py writes this file from each parameter's declaration.",
             "#pragma once\n", "namespace partita::parameter {\n"]
    for name in sorted(spec["name"] for spec in known["parameters"]):
        words = "".join(word.capitalize() for word in re.split(r"[._-]", name))
        lines.append(f'inline constexpr const char* k{words} = "{name}";')
    return "\n".join([*lines, "\n}  // namespace partita::parameter\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, nargs="?", default=ROOT, help="the tree to write into")
    root = parser.parse_args().root
    known = json.loads(output_of(BIN / "partita-plugins", "--json"))
    for name, text in [("docs/reference.md", reference_page()),
                       ("docs/parameters.md", parameters_page(known)),
                       ("libmodel/include/partita/parameters.hpp", parameters_header(known))]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


if __name__ == "__main__":
    main()
