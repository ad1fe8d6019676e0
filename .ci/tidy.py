#!/usr/bin/python3
"""Runs clang-tidy on the project's sources, or on the given files and folders.

A unit is skipped if it passed before with the same flags, checks and headers.
"""

import argparse
import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "partita-tidy"
# Clang 14 stops at these flags of GCC's. Warnings are the compiler's to judge.
DROPPED = {"-c", "-fcx-limited-range", "-Werror"}


def flags_of(entry: dict[str, str]) -> list[str]:
    words = shlex.split(entry["command"])[1:]
    del words[words.index("-o"):words.index("-o") + 2]
    return [word for word in words if word not in DROPPED and word != entry["file"]]


def sources_of(entry: dict[str, str]) -> list[Path]:
    """The file itself or, in a unity build, the files that it joins."""
    file = Path(entry["file"])
    if file.parent.name != "Unity":
        return [file.resolve()]
    return [Path(name).resolve() for name in re.findall(r'#include "(.*)"', file.read_text())]


@functools.cache
def configuration() -> bytes:
    version = subprocess.check_output(["clang-tidy", "--version"])
    return version + (ROOT / ".clang-tidy").read_bytes()


def fingerprint(entry: dict[str, str]) -> str:
    """Covers the flags, and every line that the compiler sees, with comments for NOLINT."""
    flags = flags_of(entry)
    compiler = shlex.split(entry["command"])[0]
    text = subprocess.run([compiler, *flags, "-E", "-fdirectives-only", entry["file"]],
                          cwd=entry["directory"], capture_output=True).stdout
    whole = configuration() + shlex.join([entry["file"], *flags]).encode() + text
    return hashlib.sha256(whole.replace(bytes(ROOT), b"")).hexdigest()


def check(entry: dict[str, str]) -> bool:
    stamp = PASSED / fingerprint(entry)
    if stamp.exists():
        return True
    done = subprocess.run(["clang-tidy", "--quiet", entry["file"], "--", *flags_of(entry)],
                          cwd=entry["directory"], capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
        return False
    stamp.touch()
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("paths", type=Path, nargs="*", default=[ROOT])
    arguments = parser.parse_args()

    def wanted(file: Path) -> bool:
        chosen = any(file.is_relative_to(path.resolve()) for path in arguments.paths)
        return chosen and not file.is_relative_to(arguments.build.resolve())

    database = json.loads((arguments.build / "compile_commands.json").read_text())
    entries = {entry["file"]: entry for entry in database if any(map(wanted, sources_of(entry)))}
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        results = list(pool.map(check, entries.values()))
    print(f"clang-tidy: {sum(results)} of {len(results)} units are clean")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
