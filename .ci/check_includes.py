#!/usr/bin/python3
"""Checks that includes point one way: tools -> formats, plugins -> libmodel."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MAY_USE = {
    "libmodel": {"libmodel"},
    "formats": {"formats", "libmodel"},
    "plugins": {"plugins", "libmodel"},
    "tools": {"tools", "formats", "plugins", "libmodel"},
}
# libmodel does no file I/O and knows no command line.
NOT_IN_LIBMODEL = re.compile(
    r"hdf5|H5|sndfile|mpg123|cairo|boost/program_options|armadillo"
    r"|(fstream|iostream|filesystem|unistd\.h|fcntl\.h|dlfcn\.h)$")
STANDARD_HEADER = re.compile(r"[a-z_]+$|std(def|int)\.h$")
INCLUDE = re.compile(r'\s*#\s*include\s*[<"]([^>"]+)[>"]')


def owner(header: str) -> str | None:
    """The top-level folder that holds a header, or None for another project's."""
    for folder in [*MAY_USE, "tests", "datasets"]:
        if header.startswith(folder + "/") or (ROOT / folder / "include" / header).is_file():
            return folder
    return None


def problem(source: Path, header: str) -> str | None:
    """Why `source`, relative to the root, may not include `header`."""
    folder, used = source.parts[0], owner(header)
    public = header.startswith("partita/")
    if ".." in Path(header).parts:
        return "paths start at the project's root"
    if used and used not in MAY_USE[folder]:
        return f"{folder} may not depend on {used}"
    if folder == "libmodel" and not used and NOT_IN_LIBMODEL.match(header):
        return "libmodel does no file I/O and knows no command line"
    if source.parts[1] == "include" and not public and not STANDARD_HEADER.match(header):
        return "a public header may include only public and standard headers"
    return None


def main() -> int:
    problems = 0
    for path in sorted(path for folder in MAY_USE for path in (ROOT / folder).rglob("*")):
        if path.suffix not in {".cpp", ".hpp", ".c", ".h"}:
            continue
        source = path.relative_to(ROOT)
        for number, line in enumerate(path.read_text().splitlines(), 1):
            if (match := INCLUDE.match(line)) and (why := problem(source, match[1])):
                print(f"{source}:{number}: includes {match[1]}, but {why}")
                problems += 1
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
