#!/usr/bin/python3 -B
"""Runs clang-tidy on the project's sources, or on the given files and folders.

A unit is skipped if it passed before with the same flags, checks and headers.
"""

import subprocess
import sys

from units import ROOT, Unit, check_all, is_chosen, parse_arguments, units_of

# Clang 14 stops at this flag of GCC's. Warnings are the compiler's to judge.
DROPPED = {"-fcx-limited-range", "-Werror"}


def command_for(unit: Unit) -> list[str]:
    flags = [flag for flag in unit.flags if flag not in DROPPED]
    return ["clang-tidy", "--quiet", str(unit.file), "--", *flags]


def main() -> int:
    arguments = parse_arguments(__doc__)
    units = [unit for unit in units_of(arguments.build)
             if any(is_chosen(source, arguments) for source in unit.sources())]
    version = subprocess.check_output(["clang-tidy", "--version"])
    configuration = version + (ROOT / ".clang-tidy").read_bytes()
    return check_all("clang-tidy", units, command_for, configuration, arguments.jobs)


if __name__ == "__main__":
    sys.exit(main())
