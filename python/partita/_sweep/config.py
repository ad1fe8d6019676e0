"""Reads and checks a sweep's file. Each error names its key."""

import os
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml  # type: ignore[import]

from .. import _values
from .._errors import Error
from .corpus import read_text
from .results import ANCHORS
from .trial import PEER_PROGRAMS

SHIPPED = Path(__file__).parent / "sweeps"
DEFAULTS: dict[str, Any] = {
    "corpus": "generated", "rates": [8, 16, 32], "presets": ["auto"], "estimators": {"default": []},
    "plugins": [], "peers": ["opus", "mp3"], "match_opus": False}


@dataclass(frozen=True)
class Config:
    origin: str  #: what errors call it
    folder: Path  #: where its relative paths start
    corpus: str
    rates: list[float]
    presets: list[str]
    estimators: dict[str, dict[str, Any]]  #: by name, a value for each stage and parameter
    plugins: list[Path]
    peers: dict[str, dict[str, str]]
    match_opus: bool


class Loader(yaml.SafeLoader):
    """Takes a key as it is written, so that `off` stays a name, and refuses a repeated one."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Hashable, Any]:
        keys = [key for key, _ in node.value
                if isinstance(key, yaml.ScalarNode) and key.value != "<<"]
        for key in keys:
            key.tag = "tag:yaml.org,2002:str"
        once([key.value for key in keys], f"the mapping at line {node.start_mark.line + 1}")
        return dict(super().construct_mapping(node, deep))


def once(names: list[str], place: str) -> list[str]:
    for name, count in Counter(names).items():
        if count > 1:
            raise Error(f"'{name}' is given twice in {place}")
    return names


def items(value: object) -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, (str, Mapping)):
        return list(value)
    return [] if value is None else [value]


def words(value: object) -> list[str]:
    """A list, or one line of words."""
    if isinstance(value, str):
        return value.replace(",", " ").split()
    return [str(word) for word in items(value)]


def read_rates(given: object) -> list[float]:
    written = [word.strip(",") for item in items(given) for word in str(item).lower().split()]
    for word in written:
        if pair := re.fullmatch(r"(\d+),(\d+k?)", word):
            raise Error(f"'rates' has {word}: write {pair[1]}.{pair[2]} for one rate, or "
                        f"[{pair[1]}, {pair[2]}] for two")
    rates = [rate.removesuffix("k") for rate in words(" ".join(written))]
    if not rates or not all(re.fullmatch(r"\d+(\.\d*)?", rate) and float(rate) for rate in rates):
        raise Error("'rates' must list positive numbers of kb/s")
    return sorted(map(float, once([repr(float(rate)) for rate in rates], "'rates'")))


def value_of(text: str) -> float | str:
    """A number, a switch, or the name of an estimator."""
    try:
        return float(text)
    except ValueError:
        switch: float | str = Loader.bool_values.get(text.lower(), text)
        return switch


def read_choices(name: str, given: object) -> dict[str, Any]:
    """Words of the form NAME=VALUE, mappings, or a list of both."""
    pairs: list[tuple[str, Any]] = []
    for item in words(given) if isinstance(given, str) else items(given):
        if isinstance(item, Mapping):
            pairs += [(str(key), value_of(value) if isinstance(value, str) else value)
                      for key, value in item.items()]
        elif "=" in str(item):
            key, _, value = str(item).partition("=")
            pairs.append((key.strip(), value_of(value.strip())))
        else:
            raise Error(f"'estimators': '{name}' has '{item}' where NAME=VALUE is due")
    once([key for key, _ in pairs], f"'estimators': '{name}'")
    return dict(pairs)


def read_estimators(given: object) -> dict[str, dict[str, Any]]:
    if not isinstance(given, Mapping) or not given:
        raise Error("'estimators' must give each name its list of choices")
    return {str(name): read_choices(name, choices) for name, choices in given.items()}


def read_peer(name: str, commands: object, folder: Path) -> dict[str, str]:
    """What its trials need to know. A peer is a name that we know, or two commands."""
    if commands is None and name in PEER_PROGRAMS:
        return {"codec": name}
    if not isinstance(commands, Mapping) or commands.keys() - {"extension"} != {"encode", "decode"}:
        raise Error(f"'peers' has '{name}'; use {', '.join(PEER_PROGRAMS)}, or give it an 'encode' "
                    "and a 'decode' command, and perhaps an 'extension'")
    extension = str(commands.get("extension", "bin")).lstrip(".")
    if not re.fullmatch(r"\w+", extension):
        raise Error(f"'peers': the extension of '{name}' must be one word")
    if name in ANCHORS or "/" in name:
        raise Error(f"'peers': a peer cannot be called '{name}'")
    for step in ("encode", "decode"):
        if not all(word in str(commands[step]) for word in ("{in}", "{out}")):
            raise Error(f"'peers': the {step} command of '{name}' needs {{in}} and {{out}}")
    return {"codec": "commands", "encode": str(commands["encode"]),
            "decode": str(commands["decode"]), "extension": extension, "folder": str(folder)}


def read_peers(given: object, folder: Path) -> dict[str, dict[str, str]]:
    named = [(str(name), commands) for item in items(given) for name, commands in
             (item if isinstance(item, Mapping) else {}).items()
             or [(word, None) for word in words(item or None)]]
    once([name for name, _ in named], "'peers'")
    return {name: read_peer(name, commands, folder) for name, commands in named}


def file_in(folder: Path, name: object, key: str) -> Path:
    path = (folder / os.path.expanduser(str(name))).resolve()
    if not path.is_file():
        raise Error(f"'{key}': there is no file {path}")
    return path


def checked(given: object, origin: str, folder: Path, corpus: _values.Path | None) -> Config:
    if not isinstance(given, Mapping):
        raise Error("it must hold lines of the form 'key: value'")
    for key in given.keys() - DEFAULTS.keys():
        raise Error(f"there is no key '{key}'; use {', '.join(DEFAULTS)}")
    keys = {**DEFAULTS, **given}
    if not isinstance(keys["match_opus"], bool):
        raise Error("'match_opus' must be true or false, without quotes")
    if not words(keys["presets"]):
        raise Error("'presets' must name a preset, or auto")
    beside = folder / os.path.expanduser(str(keys["corpus"]))
    return Config(origin, folder, str(corpus or (beside if beside.exists() else keys["corpus"])),
                  read_rates(keys["rates"]), once(words(keys["presets"]), "'presets'"),
                  read_estimators(keys["estimators"]),
                  [file_in(folder, name, "plugins") for name in items(keys["plugins"])],
                  read_peers(keys["peers"], folder), keys["match_opus"])


def read(config: _values.Path | Mapping[str, Any], corpus: _values.Path | None = None) -> Config:
    """`corpus` takes the place of the config's own."""
    if isinstance(config, Mapping):
        return checked(config, "the config", Path.cwd(), corpus)
    path = Path(config) if Path(config).is_file() else SHIPPED / f"{config}.yaml"
    if not path.is_file():
        shipped = ", ".join(sorted(known.stem for known in SHIPPED.glob("*.yaml")))
        raise Error(f"the sweep '{config}' is no file, nor one of {shipped}")
    try:
        given = yaml.load(read_text(path).expandtabs(2), Loader) or {}
        return checked(given, str(path), path.parent.resolve(), corpus)
    except (yaml.YAMLError, Error) as error:
        raise Error(f"{path}: {' '.join(str(error).split())}") from error
