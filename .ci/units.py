"""The units of a build, and a memory of those that have passed a check unchanged."""

import argparse
import hashlib
import json
import os
import re
import shlex
import subprocess
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "partita-checks"


@dataclass(frozen=True)
class Unit:
    file: Path
    compiler: str
    flags: tuple[str, ...]
    folder: Path  # that the flags are relative to

    def sources(self) -> list[Path]:
        """The file itself or, in a unity build, the files that it joins."""
        if self.file.parent.name != "Unity":
            return [self.file.resolve()]
        names = re.findall(r'#include "(.*)"', self.file.read_text())
        return [Path(name).resolve() for name in names]

    def preprocessed(self) -> bytes:
        """Every line that the compiler sees, with comments for NOLINT."""
        return subprocess.run([self.compiler, *self.flags, "-E", "-fdirectives-only", self.file],
                              cwd=self.folder, capture_output=True).stdout


def parse_arguments(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("paths", type=Path, nargs="*", default=[ROOT])
    return parser.parse_args()


def is_chosen(file: Path, arguments: argparse.Namespace) -> bool:
    chosen = any(file.is_relative_to(path.resolve()) for path in arguments.paths)
    return chosen and not file.is_relative_to(arguments.build.resolve())


def units_of(build: Path) -> list[Unit]:
    units = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        compiler, *words = shlex.split(entry["command"])
        del words[words.index("-o"):words.index("-o") + 2]
        flags = tuple(word for word in words if word not in {"-c", entry["file"]})
        units[entry["file"]] = Unit(Path(entry["file"]), compiler, flags, Path(entry["directory"]))
    return list(units.values())


def check_all(name: str, units: Iterable[Unit], command_for: Callable[[Unit], list[str]],
              configuration: bytes, jobs: int) -> int:
    """Runs the command on each unit that it has not passed as it is. Returns an exit status."""

    def check(unit: Unit) -> bool:
        command = command_for(unit)
        whole = configuration + shlex.join(command).encode() + unit.preprocessed()
        stamp = PASSED / hashlib.sha256(whole.replace(bytes(ROOT), b"")).hexdigest()
        if stamp.exists():
            return True
        done = subprocess.run(command, cwd=unit.folder, capture_output=True, text=True)
        if done.returncode != 0:
            print(done.stdout or done.stderr, flush=True)
            return False
        stamp.touch()
        return True

    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(jobs) as pool:
        results = list(pool.map(check, units))
    print(f"{name}: {sum(results)} of {len(results)} units are clean")
    return 0 if results and all(results) else 1
