"""Turns a config into trials, each named by the hash of all that decides its result."""

import hashlib
import itertools
import json
import os
import re
import shutil
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .. import _values
from .._callbacks import Function
from .._errors import Error, PartitaWarning, UsageError, warn
from .._settings import Choices, catalogue, keyword_of
from . import corpus
from .config import Config, file_in
from .results import ANCHORS
from .trial import PEER_PROGRAMS, Job, load_function

PACKAGE = Path(os.path.abspath(__file__)).parents[1]


@dataclass(frozen=True)
class Step:
    """One file under one configuration, at every rate."""

    labels: dict[str, str]
    job: Job
    #: Estimators that the caller gave as objects, which no other process can call.
    functions: dict[str, Function] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return hashlib.sha256(json.dumps(self.job).encode()).hexdigest()[:20]

    def result_in(self, folder: Path) -> Path:
        return folder / "trials" / f"{self.id}.json"


def own_program() -> Path:
    """Where a wheel, a build tree or an installed tree keeps it."""
    for folder in (PACKAGE, *PACKAGE.parents):
        if (folder / "bin/partita").is_file():
            return folder / "bin/partita"
    raise Error(f"the program partita lies nowhere above {PACKAGE}")


def find_program(name: str, package: str = "") -> Path:
    if not (found := shutil.which(name)):
        raise Error(f"cannot find the program {name}" + (package and f"; install {package}"))
    return Path(found).resolve()


def checksums(paths: Iterable[Path]) -> list[str]:
    return [corpus.checksum(path) for path in paths]


def build_of(program: Path) -> list[str]:
    """Changes when the program's libraries are rebuilt, which makes its trials stale."""
    patterns = [f"{folder}/libpartita_{name}.so.*" for folder in ("lib*", "lib/*-*")
                for name in ("model", "formats")]
    return checksums(sorted(path for one in patterns for path in program.parents[1].glob(one)))


def peer_job(peer: dict[str, str]) -> Job:
    """With the checksums of its programs, and of any file that its commands name."""
    if peer["codec"] in PEER_PROGRAMS:
        files = [find_program(*pair) for pair in PEER_PROGRAMS[peer["codec"]].items()]
    else:
        commands = [re.findall(r"[^\s'\"=;|&<>]+", peer[step]) for step in ("encode", "decode")]
        named = [Path(peer["folder"], word) for words in commands for word in words
                 if not word.startswith("/dev/")]
        programs = [Path(shutil.which(words[0]) or "") for words in commands]
        files = [path for path in named + programs if os.path.isfile(path)]
    return {**peer, "files": checksums(files)}


def estimator_job(config: Config, given: dict[str, Any],
                  preset: str | None) -> tuple[Job, dict[str, Function]]:
    """Also returns the functions that were given as objects."""
    scripts = {stage: [str(file_in(config.folder, named[1], stage)), named[2]]
               for stage, value in given.items()
               if (named := re.fullmatch(r"(.+\.py):(\w+)", str(value)))}
    keywords = {keyword_of(key): value for key, value in given.items()}
    keywords |= {stage: load_function(*named) for stage, named in scripts.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PartitaWarning)  # a plugin may serve another row
        choices = Choices("analysis", keywords, preset, config.plugins)
    settings = choices.plain["settings"]
    used = {stage: name for stage, name in settings["estimators"].items()
            if stage not in choices.functions}
    plugins = [Path(one["file"]).resolve()
               for one in catalogue(choices.plain["plugins"])["estimators"]
               if one["file"] and used.get(one["stage"]) == one["name"]]
    functions = {stage: one for stage, one in choices.functions.items() if stage not in scripts}
    job = {"preset": choices.plain["preset"], "set": settings["values"], "use": used,
           "scripts": scripts, "objects": list(functions),
           # In a trial that does not choose it, a plugin would have no effect.
           "plugins": [str(plugin) for plugin in config.plugins if plugin in plugins],
           "files": checksums([*plugins, *(Path(script) for script, _ in scripts.values())])}
    return job, functions


def partita_steps(config: Config, program: Path) -> list[Step]:
    shared = {"codec": "partita", "partita": str(program), "build": build_of(program),
              "match_opus": config.match_opus and peer_job({"codec": "opus"})}
    steps = []
    for preset, (name, given) in itertools.product(config.presets, config.estimators.items()):
        try:
            job, functions = estimator_job(config, given, None if preset == "auto" else preset)
        except Error as error:
            raise Error(f"{config.origin}: under '{preset}/{name}': {error}") from error
        if (functions or job["scripts"]) and program != own_program().resolve():
            raise UsageError(f"the function of '{name}' cannot run in another build of partita")
        # Two functions that are given as objects have nothing else to tell them apart.
        job["name"] = name if functions else ""
        labels = {"configuration": f"{preset}/{name}", "codec": "partita", "preset": preset,
                  "estimator": name}
        steps.append(Step(labels, shared | job, functions))
    for plugin in config.plugins:
        if not any(str(plugin) in step.job["plugins"] for step in steps):
            warn(f"the plugin {plugin} had no effect; no row of 'estimators' chooses it")
    return steps


def make(config: Config, partita: _values.Path | None) -> list[Step]:
    """`partita` is the program that codes, if not this package's own."""
    steps = partita_steps(config, find_program(os.fspath(partita or own_program())))
    steps += [Step({"configuration": name, "codec": name}, peer_job(peer))
              for name, peer in config.peers.items()]
    steps += [Step({"configuration": name, "codec": "anchor"}, {"codec": codec, "rates": [0]})
              for name, codec in ANCHORS.items()]
    shared = {"rates": config.rates, "measures": build_of(own_program())}
    return [Step({"file": entry.name} | step.labels, shared | step.job | {"entry": asdict(entry)},
                 step.functions) for entry in corpus.load(config.corpus) for step in steps]


def write(folder: Path, steps: list[Step]) -> None:
    (folder / "jobs").mkdir(parents=True, exist_ok=True)
    for step in steps:
        (folder / "jobs" / f"{step.id}.json").write_text(json.dumps(step.job))
    (folder / "plan.json").write_text(json.dumps(
        [{"id": step.id, "labels": step.labels} for step in steps]))


def read(folder: Path) -> list[Step]:
    if not (folder / "plan.json").is_file():
        raise UsageError(f"{folder} holds no sweep; name a config to run one")
    steps = [Step(step["labels"], json.loads((folder / "jobs" / f"{step['id']}.json").read_text()))
             for step in json.loads((folder / "plan.json").read_text())]
    if not all("measures" in step.job for step in steps):
        raise Error(f"the sweep in {folder} is an earlier release's; run its config again")
    return steps
