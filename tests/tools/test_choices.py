"""A choice is heeded, or a warning says that it was not and what it needs."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from support import BUILD, partita, tone, write

COMMANDS = ["analyze", "analyze --set partials.enabled=off", "onsets", "encode -b 16k",
            "encode -b 16k --full-analysis", "stretch -t 1.5",
            *(f"stretch -t 1.5 --method {method}" for method in
              ["model", "fast", "classic", "locked", "roebel", "nsgf", "gabor"])]


@pytest.fixture(autouse=True)
def sound(own_folder):
    note = sum(tone(220 * k, 0.4, 16000, 0.2 / k) for k in range(1, 6))
    write("a.wav", np.pad(note, 1600) + np.random.default_rng(1).normal(0, 0.002, 9600), 16000)


def run(command):
    """The output's bytes, and the warnings."""
    done = partita(*command.split(), "a.wav", "-o", "-")
    return done.stdout, done.stderr.decode()


@pytest.mark.parametrize("command, choice, needs", [
    ("encode -b 16k --full-analysis --set partials.enabled=off", "--use peaks=ddm",
     "--set partials.enabled=on"),
    ("encode -b 16k", "--use peaks=ddm", "--full-analysis"),
    ("stretch -t 1.5 --set onsets.enabled=off", "--set onsets.rise=39", "--set onsets.enabled=on"),
    ("analyze", "--set atoms.omp.snr=5", "--use atoms=omp"),
    ("analyze --use onsets=roebel", "--set onsets.rise=39", "--use onsets=band-rise"),
    ("stretch -t 1.5", "--set nsgf.tolerance=50", "--method nsgf"),
    ("stretch -t 1.5 --method classic", "--set heap.window=0.02", "--method heap")])
def test_the_warning_names_what_makes_a_choice_count(command, choice, needs):
    out, warning = run(f"{command} {choice}")
    assert out == run(command)[0]
    name = re.escape(choice.split()[1].split("=")[0])
    assert re.fullmatch(f"[^\\n]*warning: {name}.* no effect.*{needs.split()[-1]}\n", warning)
    command = command.split(f" {needs.split()[0]} ")[0]  # the remedy takes that flag's place
    out, warning = run(f"{command} {choice} {needs}")
    assert warning == "" and out != run(f"{command} {needs}")[0]


@pytest.mark.parametrize("command, named", [
    ("stretch -t 1.5 --method classic --use onsets=spectral-flux", "onsets=spectral-flux.*model"),
    ("stretch -t 1.5 --use peaks=ddm", "peaks=ddm.*--method model"),
    ("stretch -t 1.5 --fast --preset fine", "--preset fine"),
    ("stretch --resolution 20", "peaks.resolution.*a change of time or pitch"),
    ("stretch -t 1.5 --set atoms.enabled=on", "atoms.enabled.*analyze"),
    ("stretch -p 1 --glide", "--glide.*--pitchmap"),
    ("onsets --use noise=lpc", "noise=lpc.*analyze"),
    (f"analyze --plugin {BUILD}/lib/partita/plugins/mq.so", "mq.so.*--use")])
def test_other_idle_choices_are_named(command, named):
    assert re.search(named, run(command)[1])


def other_value(spec):
    """Well away from the default, but not so far that a lower bound passes its upper one."""
    far = max(spec["minimum"], spec["maximum"], key=lambda end: abs(end - spec["default"]))
    return spec["default"] + 0.3 * (far - spec["default"]) if spec["kind"] == "real" else far


@pytest.mark.parametrize("command", COMMANDS)
def test_what_is_said_to_have_no_effect_has_none(command):
    """This covers every parameter that there is, so also those that are added later."""
    specs = json.loads(partita("plugins", "--json").stdout)["parameters"]
    known = partita(command.split()[0], "--help").stdout.decode()
    specs = [spec for spec in specs
             if f" {spec['name']}=" in known and not spec["name"].endswith(".enabled")]
    _, warnings = run(command + "".join(f" --set {s['name']}={s['default']:g}" for s in specs))
    named = set(re.findall(r"[\w.-]+", " ".join(re.findall("warning: (.*) had no", warnings))))
    idle = [spec for spec in specs if spec["name"] in named]
    assert idle and (len(idle) < len(specs) or command.endswith("fast"))
    others = "".join(f" --set {spec['name']}={other_value(spec):.10g}" for spec in idle)
    if command.startswith("analyze"):  # the provenance differs
        Path("a.h5").write_bytes(run(command)[0])
        Path("b.h5").write_bytes(run(command + others)[0])
        assert partita("synthesize", "a.h5").stdout == partita("synthesize", "b.h5").stdout
    else:
        assert run(command + others)[0] == run(command)[0]


@pytest.mark.parametrize("command", [*COMMANDS, "stretch -t 1.5 -p 2 --formant --loop",
                                     "encode --phase all", "timescale 1.5", "pitch 2"])
def test_spelling_out_the_defaults_changes_nothing(command):
    """Every parameter and estimator that the help lists: all at once, then stage by stage."""
    if command.startswith(("timescale", "pitch")):
        Path("a.wav").write_bytes(run("analyze")[0])  # a model is known by its content
    known = partita(command.split()[0], "--help").stdout.decode()
    listed = json.loads(partita("plugins", "--json").stdout)
    groups = {}
    for spec in listed["parameters"]:
        if f" {spec['name']}=" in known and f" {spec['name']}=" not in command:
            groups.setdefault(spec["name"].split(".")[0], []).append(
                f" --set {spec['name']}={spec['default']:.12g}")
    for one in {one["stage"]: one for one in reversed(listed["estimators"])}.values():
        if f" {one['stage']}={one['name']}" in known:
            groups.setdefault(one["stage"], []).append(f" --use {one['stage']}={one['name']}")
    assert groups
    plain = run(command)[0]
    for flags in [sum(groups.values(), []), *groups.values()]:
        assert run(command + "".join(flags))[0] == plain, flags


def test_a_cached_result_counts_as_heeding_its_choices():
    command = "analyze -q --cache cache --use peaks=ddm --set peaks.ddm.prominence=9 "
    for _ in range(2):
        warning = run(command + "--set peaks.range=60 --set tracking.mq.reach=3")[1]
        assert re.findall("warning: (.*) had no", warning) == ["tracking.mq.reach"]
