#!/usr/bin/python3
"""Checks that includes point one way: between the top-level folders, and down each one's floors.

It also keeps Linux's own calls in platform/.
"""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MAY_USE = {
    "platform": {"platform"},
    "libmodel": {"libmodel"},
    "formats": {"formats", "libmodel", "platform"},
    "plugins": {"plugins", "libmodel", "platform"},
    "tools": {"tools", "formats", "plugins", "libmodel", "platform"},
    "lv2": {"lv2", "formats", "libmodel"},
    "examples": {"formats", "plugins", "libmodel"},
    "python": {"python", "formats", "plugins", "libmodel"},
}
# These see the libraries as any outside program does.
INSTALLED_HEADERS_ONLY = {"tools", "examples", "python", "lv2"}
# From the ground up, each folder with the public headers that belong to it. A folder includes
# itself and the floors below, and never a neighbour on its own floor.
FLOORS: dict[str, list[dict[str, str]]] = {
    "libmodel": [
        {"dsp": "audio error interruption remarks source threads"},
        {"model": "events layers limits metadata model model_source noise note partials warp",
         "params": "parameters settings"},
        {"hearing": "", "measures": "measures"},
        {"vocoder": "live"},
        {"synthesis": "synthesis"},
        {"notes": "notes", "alignment": "alignment", "features": "features"},
        {"analysis": "analysis choices estimators", "transform": "transform"},
        {"edit": "edit edit_request note_edit", "diff": "diff", "coding": "coding", "papers": ""},
        {"stretch": "stretch", "player": "live_shifter player"},
    ],
    "formats": [
        {"io": "files io text"},
        {"json": "", "table": "", "tracks": ""},
        {"audio": "audio_file", "bitstream": "", "cache": "cache", "corpus": "corpus", "hdf5": "",
         "maps": "maps", "notes": "midi_file note_file", "sdif": "", "text": ""},
        {"exchange": "alignment_file edit_file model_file operands play_request warp_request",
         "ffmpeg": ""},
        {"features": "feature_file", "picture": "picture"},
    ],
}
# libmodel does no file I/O and knows no command line.
NOT_IN_LIBMODEL = re.compile(
    r"hdf5|H5|sndfile|mpg123|libav|cairo|boost/program_options|armadillo"
    r"|(fstream|iostream|filesystem|unistd\.h|fcntl\.h|dlfcn\.h)$")
# What a POSIX system other than Linux may lack.
LINUX_ONLY = re.compile(
    r'<(linux/\w+|malloc|link|elf|sched|endian|sys/(sysinfo|random|prctl|sendfile|syscall))\.h>'
    r'|"/(proc|sys)/|\b(O_TMPFILE|O_PATH|__linux__|__forced_unwind)\b'
    r"|\b(memfd_create|renameat2|pipe2|(posix_)?(fallocate|fadvise)|copy_file_range)\(")
STANDARD_HEADER = re.compile(r"[a-z_]+$|std(def|int)\.h$")
INCLUDE = re.compile(r'\s*#\s*include\s*[<"]([^>"]+)[>"]')


def locate(header: str) -> Path | None:
    """Where a header lies, relative to the root, or None for another project's."""
    for top in [*MAY_USE, "tests", "datasets"]:
        if header.startswith(top + "/"):
            return Path(header)
        if (ROOT / top / "include" / header).is_file():
            return Path(top, "include", header)
    return None


def is_public(path: Path) -> bool:
    return path.parts[1] == "include"


def home(path: Path) -> tuple[int, str] | None:
    """The floor and the folder that a file of a library belongs to."""
    for floor, folders in enumerate(FLOORS[path.parts[0]]):
        for folder, headers in folders.items():
            if path.stem in headers.split() if is_public(path) else path.parts[1] == folder:
                return floor, folder
    return None


def floor_problem(source: Path, target: Path) -> str | None:
    here, there = home(source), home(target)
    if here is None or there is None or here == there or there[0] < here[0]:
        return None
    return f"{here[1]} is on floor {here[0]}, and {there[1]} on floor {there[0]}"


def problem(source: Path, header: str) -> str | None:
    """Why `source`, relative to the root, may not include `header`."""
    top, target = source.parts[0], locate(header)
    if ".." in Path(header).parts:
        return "paths start at the project's root"
    if is_public(source) and not (is_public(target) if target else STANDARD_HEADER.match(header)):
        return "a public header may include only public and standard headers"
    if target is None:
        banned = top == "libmodel" and NOT_IN_LIBMODEL.match(header)
        return "libmodel does no file I/O and knows no command line" if banned else None
    used = target.parts[0]
    if used not in MAY_USE[top]:
        return f"{top} may not depend on {used}"
    if top in INSTALLED_HEADERS_ONLY and used not in {top, "platform"} and not is_public(target):
        return f"{top} may use installed headers only"
    return floor_problem(source, target) if used == top and top in FLOORS else None


def problems(source: Path) -> list[str]:
    found = []
    if source.parts[0] in FLOORS and home(source) is None:
        found.append(f"{source}: has no floor; give it one in .ci/check_includes.py")
    for number, line in enumerate((ROOT / source).read_text().splitlines(), 1):
        if (match := INCLUDE.match(line)) and (why := problem(source, match[1])):
            found.append(f"{source}:{number}: includes {match[1]}, but {why}")
        if source.parts[0] != "platform" and (match := LINUX_ONLY.search(line)):
            found.append(f"{source}:{number}: {match[0]} is Linux's own; it belongs in platform/")
    return found


def main() -> int:
    found = [line
             for path in sorted(path for top in MAY_USE for path in (ROOT / top).rglob("*"))
             if path.suffix in {".cpp", ".hpp", ".c", ".h"}
             for line in problems(path.relative_to(ROOT))]
    for line in found:
        print(line)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
