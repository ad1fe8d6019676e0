#!/usr/bin/python3 -B
"""Checks that each source file and installed header compiles alone, which a unity build hides.

A file is skipped if the build compiles it alone, or if it passed before with the same headers.
"""

import sys
from dataclasses import replace

from units import ROOT, Unit, check_all, is_chosen, parse_arguments, units_of


def sources(build: list[Unit]) -> list[Unit]:
    joined = {source: unit for unit in build if len(unit.sources()) > 1
              for source in unit.sources()}
    # What stands in for a missing library is in no full build, and borrows a neighbour's flags.
    for stand_in in ROOT.glob("formats/*/without_*.cpp"):
        joined[stand_in] = next(unit for unit in build
                                if unit.sources()[0].parent == stand_in.parent)
    return [replace(unit, file=source) for source, unit in joined.items()]


def installed_headers(compiler: str) -> list[Unit]:
    folders = sorted(ROOT.glob("*/include"))
    flags = ("-std=c++20", "-xc++-header", *(f"-I{folder}" for folder in folders))
    return [Unit(header, compiler, flags, ROOT)
            for folder in folders for header in folder.glob("partita/*")]


def other_systems(build: list[Unit]) -> list[Unit]:
    """What a system other than Linux compiles of platform/."""
    return [replace(unit, file=source, flags=(*unit.flags, "-U__linux__")) for unit in build
            for source in unit.sources() if source.parent == ROOT / "platform"]


def command_for(unit: Unit) -> list[str]:
    return [unit.compiler, *unit.flags, "-O0", "-w", "-fsyntax-only", str(unit.file)]


def main() -> int:
    arguments = parse_arguments(__doc__)
    build = units_of(arguments.build)
    compiler = next(unit.compiler for unit in build if unit.file.suffix != ".c")
    units = [unit for unit in sources(build) + installed_headers(compiler) + other_systems(build)
             if is_chosen(unit.file, arguments)]
    return check_all("Compiled alone", units, command_for, b"", arguments.jobs)


if __name__ == "__main__":
    sys.exit(main())
