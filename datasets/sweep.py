#!/usr/bin/python3
"""Sweeps files x presets x estimators x rates through Snakemake, and reports. Run it again to
resume. Arguments after -- go to Snakemake. See docs/experiments.md."""

import argparse
import hashlib
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import corpus
import report
import yaml  # type: ignore[import]
from corpus import InputError

HERE = Path(__file__).resolve().parent
DEFAULTS: dict = {"corpus": "generated", "rates": [8, 16, 32], "presets": ["auto"],
                  "estimators": {"default": []}, "plugins": [], "peers": ["opus", "mp3"],
                  "match_opus": False}
PROGRAMS = {"opus": ["opusenc", "opusdec"], "mp3": ["lame", "ffmpeg"]}


def words(value: object) -> list[str]:
    """A list, or one line of words."""
    if isinstance(value, list):
        return [str(word) for word in value]
    return [] if value is None else str(value).replace(",", " ").split()


def read_peers(given: object, path: Path) -> dict[str, dict]:
    """What the trials of each need to know. A peer is a name that we know, or two commands."""
    named: dict = {}
    for item in given if isinstance(given, list) else [given]:
        named |= item if isinstance(item, dict) else dict.fromkeys(words(item))
    peers = {}
    for name, commands in named.items():
        if commands is None and name in PROGRAMS:
            peers[name] = {"codec": name}
            continue
        steps = commands.keys() - {"extension"} if isinstance(commands, dict) else None
        if steps != {"encode", "decode"}:
            raise InputError(f"{path}: there is no peer '{name}'; use opus or mp3, or give it an "
                             "'encode' and a 'decode' command, and perhaps an 'extension'")
        extension = str(commands.get("extension", "bin")).lstrip(".")
        if not re.fullmatch(r"\w+", extension):
            raise InputError(f"{path}: the extension of '{name}' must be one word")
        if str(name) in report.ANCHORS or "/" in str(name):
            raise InputError(f"{path}: a peer cannot be called '{name}'")
        for step in ("encode", "decode"):
            if not all(word in str(commands[step]) for word in ("{in}", "{out}")):
                raise InputError(f"{path}: the {step} command of '{name}' needs {{in}} and {{out}}")
        peers[str(name)] = {"codec": "commands", "encode": str(commands["encode"]),
                            "decode": str(commands["decode"]), "extension": extension,
                            "folder": str(path.parent.resolve())}
    return peers


def read_plugins(given: object, path: Path) -> list[Path]:
    names = given if isinstance(given, list) else [given] if given else []
    plugins = [(path.parent / Path(str(name)).expanduser()).resolve() for name in names]
    for plugin in plugins:
        if not plugin.is_file():
            raise InputError(f"{path}: there is no plugin {plugin}")
    return plugins


def read_sweep(name: str) -> dict:
    path = Path(name) if Path(name).is_file() else HERE / "sweeps" / f"{name}.yaml"
    if not path.is_file():
        shipped = ", ".join(sorted(known.stem for known in (HERE / "sweeps").glob("*.yaml")))
        raise InputError(f"the sweep '{name}' is no file, nor one of {shipped}")
    try:
        given = yaml.safe_load(corpus.read_text(path).expandtabs(2)) or {}
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from error
    if not isinstance(given, dict):
        raise InputError(f"{path} must hold lines of the form 'key: value'")
    for key in given.keys() - DEFAULTS.keys():
        raise InputError(f"{path}: there is no key '{key}'; use {', '.join(DEFAULTS)}")
    sweep = DEFAULTS | given
    rates = [rate.lower().removesuffix("k") for rate in words(sweep["rates"])]
    if not rates or not all(re.fullmatch(r"\d+(\.\d*)?", rate) and float(rate) for rate in rates):
        raise InputError(f"{path}: 'rates' must list positive numbers of kb/s")
    if not isinstance(sweep["estimators"], dict):
        raise InputError(f"{path}: 'estimators' must give each name its list of choices")
    beside = path.parent / str(sweep["corpus"])
    return sweep | {"rates": sorted(set(map(float, rates))),
                    "peers": read_peers(sweep["peers"], path),
                    "plugins": read_plugins(sweep["plugins"], path),
                    "corpus": str(beside if beside.exists() else sweep["corpus"])}


def find_partita(given: str | None) -> Path:
    found = shutil.which(given) if given else (
        shutil.which(f"{HERE.parent}/build/bin/partita") or shutil.which("partita"))
    if not found:
        raise InputError(f"cannot find {given or 'partita'}; build it, or give --partita")
    return Path(found).resolve()


def configurations(sweep: dict, partita: Path) -> list[tuple[dict, dict]]:
    """The labels of each, and what its trials need to know."""
    # A rebuilt library makes earlier trials stale.
    build = [corpus.checksum(path)
             for path in sorted(partita.parents[1].glob("lib/libpartita_model.so"))]
    shared = {"partita": str(partita), "build": build, "rates": sweep["rates"]}
    found = []
    for preset, (name, choices) in itertools.product(words(sweep["presets"]),
                                                     sweep["estimators"].items()):
        arguments = [] if preset == "auto" else ["--preset", preset]
        arguments += [f"--plugin={plugin}" for plugin in sweep["plugins"]]
        for choice in words(choices):
            arguments += ["--set" if "." in choice.partition("=")[0] else "--use", choice]
        if "--use" in arguments:
            arguments.append("--full-analysis")
        found.append(({"configuration": f"{preset}/{name}", "codec": "partita", "preset": preset,
                       "estimator": str(name)},
                      shared | {"codec": "partita", "arguments": arguments,
                                "plugins": list(map(corpus.checksum, sweep["plugins"])),
                                "match_opus": bool(sweep["match_opus"])}))
    found += [({"configuration": name, "codec": name}, shared | job)
              for name, job in sweep["peers"].items()]
    found += [({"configuration": name, "codec": "anchor"}, shared | {"codec": codec, "rates": [0]})
              for name, codec in report.ANCHORS.items()]
    needed = [program for job in sweep["peers"].values()
              for program in PROGRAMS.get(job["codec"], [])]
    for program in ["snakemake", *needed, *["opusenc"] * bool(sweep["match_opus"])]:
        if not shutil.which(program):
            raise InputError(f"{program} is missing: install snakemake, opus-tools, lame, ffmpeg")
    return found


def write_plan(folder: Path, sweep: dict, partita: Path) -> list[dict]:
    """A job is named by the hash of all that decides its result, so no user's text is in a rule."""
    pairs = list(itertools.product(corpus.load(sweep["corpus"]), configurations(sweep, partita)))
    (folder / "jobs").mkdir(parents=True, exist_ok=True)
    plan = []
    for entry, (labels, job) in pairs:
        text = json.dumps(job | {"entry": asdict(entry)})
        name = hashlib.sha256(text.encode()).hexdigest()[:20]
        (folder / "jobs" / f"{name}.json").write_text(text)
        trial = folder / "trials" / f"{name}.json"
        if trial.exists() and any("failure" in row for row in json.loads(trial.read_text())):
            trial.unlink()
        plan.append({"id": name, "rates": job["rates"], "labels": {"file": entry.name} | labels})
    (folder / "plan.json").write_text(json.dumps(plan))
    return plan


def slurm_flags() -> list[str]:
    """From version 8 on, Snakemake reaches Slurm through snakemake-executor-plugin-slurm."""
    version = subprocess.run(["snakemake", "--version"], capture_output=True, text=True).stdout
    return ["--slurm"] if re.match(r"[0-7]\.", version) else ["--executor", "slurm"]


def run_snakemake(folder: Path, jobs: int, slurm: bool, more: list[str]) -> int:
    # Trials appear whole or not at all, so a run that was killed leaves nothing to unlock or redo.
    command = ["snakemake", "--snakefile", str(HERE / "Snakefile"), "--keep-going", "--nolock",
               "--drop-metadata", "--rerun-incomplete", "--quiet", "rules"]
    command += [*slurm_flags(), "--jobs", str(jobs)] if slurm else ["--cores", str(jobs)]
    environment = {"USER": Path.home().name, **os.environ, "PYTHONDONTWRITEBYTECODE": "1",
                   "PARTITA_SWEEP_PYTHON": sys.executable}
    return subprocess.run(command + more, cwd=folder, env=environment).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", help="a YAML file, or the name of one under sweeps/")
    parser.add_argument("-o", "--output", type=Path, default=Path("out/sweep"), metavar="FOLDER")
    parser.add_argument("--corpus", help="generated, sonic-pi, a manifest or a folder of audio")
    parser.add_argument("-j", "--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--slurm", action="store_true", help="submit each trial to Slurm")
    parser.add_argument("--partita", metavar="PROGRAM", help="default: this tree's, then PATH's")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    args = parser.parse_args(sys.argv[1:split])
    if args.slurm and re.search(r"[^\w/.+@-]", f"{args.output.resolve()}{HERE}"):
        raise InputError("Snakemake's Slurm support needs folders with no spaces or punctuation")
    sweep = read_sweep(args.sweep) | ({"corpus": args.corpus} if args.corpus else {})
    plan = write_plan(args.output, sweep, find_partita(args.partita))
    status = run_snakemake(args.output, args.jobs, args.slurm, sys.argv[split + 1:])
    rows = report.write(args.output, plan)
    failures = [row for row in rows if row["failure"]]
    for name, cause in dict.fromkeys((row["file"], row["failure"]) for row in failures):
        failed = dict.fromkeys(row["configuration"] for row in failures
                               if (row["file"], row["failure"]) == (name, cause))
        print(f"sweep.py: {name}: {cause} (in {', '.join(failed)})", file=sys.stderr)
    print(report.summary(rows))
    print(f"{len(rows) - len(failures)} of {len(rows)} points are in {args.output}/results.csv")
    coded = [row for row in rows if row["codec"] != "anchor"]
    return 1 if status != 0 or all(row["failure"] for row in coded) else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (InputError, OSError) as error:
        sys.exit(f"sweep.py: {error}")
    except KeyboardInterrupt:
        sys.exit("sweep.py: interrupted; run it again to resume")
