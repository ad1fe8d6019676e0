"""Keyword arguments, which derive from each parameter's one declaration in the library."""

import difflib
import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from . import _callbacks, _core
from ._callbacks import Function
from ._errors import Error, UsageError, warn
from ._jobs import run
from ._values import Path, Plain, choice, file_name, is_path, number

#: A parameter's value, or for a stage an estimator's name or a function.
Setting = float | str | Function | None
Plugins = Path | Iterable[Path]
KINDS = ("real", "integer", "switch")
#: The tools have these as flags of their own.
SHORT_NAMES = {"resolution": "peaks.resolution"}


@dataclass(frozen=True)
class Parameter:
    """What the tools set by `--set NAME=VALUE`, and a function here by `KEYWORD=VALUE`."""

    keyword: str
    name: str
    kind: str  #: "real", "integer" or "switch"
    unit: str
    minimum: float
    maximum: float
    default: float
    help: str


@dataclass(frozen=True)
class Estimator:
    """What `STAGE="NAME"` chooses. `file` is its plugin, or None for a built-in."""

    stage: str
    name: str
    summary: str
    file: str | None


def keyword_of(name: str) -> str:
    return re.sub(r"[.-]", "_", name)


@functools.cache
def catalogue(plugins: tuple[bytes, ...]) -> Plain:
    """A plugin stays loaded, so what it offers does not change."""
    return run(_core.catalogue({"plugins": plugins}))


def files_of(plugins: Plugins) -> tuple[bytes, ...]:
    return tuple(map(file_name, [plugins] if is_path(plugins) else plugins))  # type: ignore


def with_installed(files: tuple[bytes, ...]) -> tuple[bytes, ...]:
    return files + files_of(run(_core.find_plugins()))


def parameters(plugins: Plugins = ()) -> dict[str, Parameter]:
    """Every parameter by its keyword, with those of the installed plugins and of `plugins`."""
    known = catalogue(with_installed(files_of(plugins)))
    return {keyword_of(spec["name"]): Parameter(
        keyword_of(spec["name"]), spec["name"], KINDS[spec["kind"]], spec["unit"], spec["minimum"],
        spec["maximum"], spec["default_value"], spec["help"])
        for spec in known["stretch"] + known["transform"]}


def estimators(plugins: Plugins = ()) -> list[Estimator]:
    """In the order of the pipeline, with each stage's default first."""
    return [Estimator(one["stage"], one["name"], one["summary"], one["file"] or None)
            for one in catalogue(with_installed(files_of(plugins)))["estimators"]]


class Unknown(UsageError):
    """A name that a plugin which is not yet loaded might have."""


class Choices:
    """The keywords of one call, for `work`: "analysis", "stretch" or "transform"."""

    def __init__(self, work: str, keywords: Mapping[str, Setting], preset: str | None = None,
                 plugins: Plugins = ()) -> None:
        self._work = work
        self._values: dict[str, float] = {}
        self._estimators: dict[str, str] = {}
        self.functions: dict[str, Function] = {}
        given = files = files_of(plugins)
        try:
            self._read(keywords, catalogue(files))
        except Unknown:
            # As in the tools, only an unknown name has the folders searched.
            files = with_installed(files)
            try:
                self._read(keywords, catalogue(files))
            except Unknown as error:
                raise UsageError(*error.args) from None
        self._warn_of_unused(given)
        if preset is not None:
            presets = catalogue(files)["presets"]
            preset = presets[choice("preset", preset, presets)]
        self.plain: Plain = {
            "preset": preset, "plugins": files, "python_stages": list(self.functions),
            "settings": {"values": self._values, "estimators": self._estimators}}

    def answer(self, question: Plain) -> object:
        stage = question["stage"]
        return _callbacks.answer(self.functions[stage], self._estimators[stage], question)

    def _read(self, keywords: Mapping[str, Setting], known: Plain) -> None:
        specs = {keyword_of(spec["name"]): spec for spec in known[self._work]}
        stages: dict[str, list[str]] = {}
        for one in known["estimators"] if self._work != "transform" else []:
            stages.setdefault(one["stage"], []).append(one["name"])
        for keyword, value in keywords.items():
            if keyword in stages:
                self._choose(keyword, value, stages[keyword])
            elif spec := specs.get(keyword_of(SHORT_NAMES.get(keyword, keyword))):
                self._set(keyword, value, spec)
            else:
                near = difflib.get_close_matches(keyword, [*specs, *stages], 1)
                raise Unknown(f"there is no setting {keyword!r} here; " + (
                    f"did you mean {near[0]!r}?" if near else "partita.parameters() lists them"))

    def _set(self, keyword: str, value: Setting, spec: Plain) -> None:
        if value is None:
            return
        if KINDS[spec["kind"]] == "switch" and isinstance(value, str):
            value = choice(keyword, value, ("off", "on"))
        checked = number(keyword, value, spec["minimum"], spec["maximum"])
        if KINDS[spec["kind"]] != "real" and not checked.is_integer():
            raise UsageError(f"{keyword} must be a whole number, not {value}")
        if self._values.setdefault(spec["name"], checked) != checked:
            raise UsageError(f"{spec['name']} is given two values")

    def _choose(self, stage: str, value: Setting, names: list[str]) -> None:
        if callable(value):
            if stage not in _callbacks.STAGES:
                raise UsageError(f"{stage} takes no function; {', '.join(_callbacks.STAGES)} do")
            name = getattr(getattr(value, "func", value), "__name__", type(value).__name__)
            self.functions[stage] = value
            self._estimators[stage] = "python-" + re.sub(r"[^a-z0-9_]", "", name.lower())
        elif isinstance(value, str) and value.lower() in names:
            self._estimators[stage] = value.lower()
        elif value is not None:
            raise Unknown(f"there is no estimator {stage}={value!r}; choose from "
                          + ", ".join(names))

    def _warn_of_unused(self, files: tuple[bytes, ...]) -> None:
        for file in files:
            if not any(one["file"] and self._estimators.get(one["stage"]) == one["name"]
                       for one in catalogue((file,))["estimators"]):
                warn(f"the plugin {file.decode(errors='replace')} had no effect; that needs a "
                     "keyword that chooses one of its estimators")


def check_estimator(stage: str, estimator: str | Function, plugins: Plugins = ()) -> None:
    """Runs the conformance suite of `partita plugins --check` on a function, or on a name.

    Raises an `Error` that lists the checks which failed.
    """
    choice("stage", stage, list(dict.fromkeys(one["stage"] for one in catalogue(())["estimators"])))
    choices = Choices("analysis", {stage: estimator}, plugins=plugins)
    verdicts = run(_core.check_conformance(choices.plain, stage), answer=choices.answer)
    if failures := [f"{one['check']}: {one['failure']}" for one in verdicts if one["failure"]]:
        raise Error("\n  ".join([f"{len(failures)} of {len(verdicts)} checks failed:", *failures]))
