"""Plugins, flags and parameters that were written for version 0.1.0 still work."""

import json
import os

import h5py
import numpy as np
import pytest

from support import BUILD, ROOT, partita, read, tone, write

NAMES = json.loads((ROOT / "tests/released/names.json").read_text())
STAGES = ["onsets", "transients", "peaks", "tracking", "atoms", "noise"]


def repeated(flag, values):
    return [word for value in values for word in (flag, value)]


@pytest.mark.parametrize("plugin", ["released_plugin", "rebuilt_plugin"])
def test_each_stage_of_the_plugin_reaches_the_model(plugin):
    wave = np.cos(2 * np.pi * 500 * np.arange(16000) / 16000)
    write("a.wav", np.outer(wave, [0.5, -0.25]), 16000)
    partita("analyze", "a.wav", "-o", "a.h5", "--plugin", BUILD / f"tests/{plugin}.so",
            *repeated("--use", [f"{stage}=old" for stage in STAGES]),
            "--set", "onsets.old.time=0.125")
    wanted = {"onsets/time": [0.125], "transients/time": [0.125], "transients/attack": [0.001],
              "transients/decay": [0.002], "transients/frequency": [3000],
              "transients/amplitude": [0.125, 0.0625], "transients/phase": [1, 2],
              "atoms/time": [0.75], "atoms/duration": [0.03125], "atoms/frequency": [2000],
              "atoms/amplitude": [0.125, 0.0625], "atoms/phase": [1, 2], "noise/time": [0.5],
              "noise/gain": [0.125, 0.0625], "noise/reflection": [0.5, -0.5],
              "noise/coherence": [0.75], "noise/coherence_phase": [1]}
    with h5py.File("a.h5") as model:
        for name, values in wanted.items():
            assert model[name][:].ravel() == pytest.approx(values), name
        assert {model["provenance/estimators"].attrs[stage] for stage in STAGES} == {b"old"}
    partita("synthesize", "a.h5", "--layers", "partials", "-o", "b.wav")
    np.testing.assert_allclose(read("b.wav")[6000:10000], read("a.wav")[6000:10000], atol=0.02)


def test_the_plugin_on_the_cpp_layer_runs():
    write("a.wav", tone(440, 1, 16000), 16000)
    partita("analyze", "a.wav", "-o", "a.h5", "--plugin", BUILD / "tests/sdk_plugin.so",
            "--use", "atoms=sdk", "--set", "atoms.sdk.count=2")
    with h5py.File("a.h5") as model:
        assert list(model["atoms/frequency"]) == [2000, 2000]
        assert model["atoms/phase"][:].ravel() == pytest.approx([np.pi / 2] * 2)


@pytest.mark.parametrize("tool", NAMES["flags"])
def test_each_flag_is_known_and_takes_a_value_if_it_did(tool):
    """A flag that ends in = takes a value. One that lost or gained it would be refused."""
    flags = NAMES["flags"][tool].split()
    words = [flag + os.devnull if flag.startswith("--") and flag.endswith("=") else
             flag.replace("=", os.devnull) for flag in flags]
    for word in words:
        assert partita(tool, word, "--version").stdout
    partita(tool, "--no-such-flag", "--version", status=2)


def test_each_parameter_estimator_preset_and_method_is_accepted():
    write("a.wav", tone(440, 0.1))
    for end in (0, 1):
        values = [f"{name}={ends[end]}" for name, ends in NAMES["parameters"].items()]
        partita("stretch", "--fast", *repeated("--set", values), "a.wav", "b.wav")
    for flag in ["use", "preset", "method"]:
        for name in NAMES[flag].split():
            partita("stretch", "--fast", f"--{flag}", name, "a.wav", "b.wav")
