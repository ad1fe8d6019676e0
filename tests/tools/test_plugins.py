"""Finding, checking and using plugins, and the stage cache."""

import json
import re
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from scipy.signal import stft

from support import BUILD, ROOT, SAMPLES, partita, read, refused, shell, tone, write

FOLDER = BUILD / "lib/partita/plugins"
FAULTY = BUILD / "tests/faulty_plugin.so"
SHIPPED = {"superflux": "onsets", "pencil": "transients", "esprit": "peaks", "ddm": "peaks",
           "reassignment": "peaks", "mq": "tracking", "assignment": "tracking", "omp": "atoms",
           "lpc": "noise"}


@pytest.fixture(autouse=True)
def sound(own_folder):
    write("a.wav", tone(440, 2.1, 8000), 8000)


def listed():
    listing = json.loads(partita("plugins", "--json").stdout)
    return {entry["name"] for entry in listing["estimators"]}


def test_the_built_in_estimators_conform():
    report = partita("plugins", "--check-built-in").stdout.decode()
    assert "peaks=quadratic\n  ok" in report and "FAILED" not in report


@pytest.mark.parametrize("name, stage", SHIPPED.items())
def test_a_shipped_plugin_conforms_exports_one_symbol_and_rebuilds_music(name, stage):
    file = FOLDER / f"{name}.so"
    assert partita("plugins", "--check", file).stdout.decode().count("  ok ") == 6
    assert shell(f"nm -D --defined-only -j '{file}'").stdout == b"partita_plugin_entry\n"
    music = soundfile.read(SAMPLES / "guit_em9.flac", 30000)[0][:, 0]
    music += soundfile.read(SAMPLES / "loop_amen.flac", 30000)[0][:, 0] / 4
    partita("analyze", write("music.wav", music), "--use", f"{stage}={name}", "-o", "a.h5")
    partita("synthesize", "a.h5", "-o", "b.wav")
    wanted, got = (np.abs(stft(samples, nperseg=2048)[2]) for samples in (music, read("b.wav")))
    # Noise of the right spectrum alone would give about 0.5.
    assert np.linalg.norm(got - wanted) / np.linalg.norm(wanted) < 0.3
    with h5py.File("a.h5") as model:
        assert model["provenance/estimators"].attrs[stage].decode() == name
        assert len(model[{"peaks": "partials", "tracking": "partials"}.get(stage, stage)]["time"])


def test_a_plugins_parameters_work_like_built_in_ones():
    Path("c.ini").write_text("use.noise = lpc\n[noise.lpc]\norder = 5\n")
    partita("analyze", "a.wav", "--config", "c.ini", "--set", "noise.lpc.hop=0.1", "-o", "a.h5")
    with h5py.File("a.h5") as model:
        assert model["noise/reflection"].shape == (21, 1, 5)
        assert model["provenance/parameters"].attrs["noise.lpc.order"] == 5
    assert "from 1 to 128" in refused("analyze", "a.wav", "--set", "noise.lpc.order=0", status=2)
    assert b"noise.lpc.order=32" in partita("analyze", "--help").stdout
    assert b"noise.lpc.order=32" in partita("plugins").stdout
    partita("stretch", "-t2", "--method", "model", "--use", "tracking=mq",
            "--set", "tracking.mq.reach=9", "a.wav", "b.wav")


def test_plugins_come_from_the_named_folders_and_never_the_working_one(monkeypatch, tmp_path):
    monkeypatch.setenv("FAULT", "onsets-none")
    shutil.copy(FAULTY, "here.so")
    monkeypatch.setenv("PARTITA_PLUGIN_PATH", ":.:./:missing")
    assert listed() >= SHIPPED.keys() and "faulty" not in listed()
    partita("analyze", "a.wav", "--plugin", "here.so", "--use", "onsets=faulty", "-o", "a.h5")
    Path("mine").mkdir()
    shutil.move("here.so", "mine")
    monkeypatch.setenv("PARTITA_PLUGIN_PATH", f"{tmp_path}/mine:mine:{FOLDER}")
    assert "faulty" in listed()
    # A model that names a plugin does not load it.
    assert b"here.so" not in shell("LD_DEBUG=files partita synthesize a.h5 -o b.wav").stderr
    monkeypatch.delenv("PARTITA_PLUGIN_PATH")
    shutil.copytree("mine", "data/partita/plugins")
    assert "faulty" in listed()


@pytest.mark.parametrize("fault, cause", [
    ("onsets-abi", "ABI version 99"), ("onsets-revision", "no stage interface 'onsets/2'"),
    ("peaks-duplicate", "peaks=quadratic is already taken by a built-in"),
    ("onsets-default", "onsets.faulty.gain must be from 0 to 1"),
    ("onsets-fail", "it failed: the moon is full"), ("onsets-nan", "a time of nan"),
    ("onsets-parameter", "parameter 'missing'"), ("onsets-stage", "another stage"),
    ("transients-decay", "decay is -1"), ("peaks-nan", "an amplitude of nan"),
    ("tracking-range", "does not exist"), ("tracking-twice", "in another track"),
    ("atoms-nyquist", "a frequency of 8000, outside 0 to 4000"), ("atoms-null", "null pointer"),
    ("noise-unstable", "noise/reflection"), ("noise-shape", "differ between segments")])
def test_a_fault_gives_an_error_that_names_the_plugin(monkeypatch, fault, cause):
    monkeypatch.setenv("FAULT", fault)
    write("a.wav", 0.1 + tone(440, 2.1, 8000), 8000)
    line = refused("analyze", "a.wav", "--plugin", FAULTY, "--use", f"{fault.split('-')[0]}=faulty",
                   "--set", "segments.length=1", "-o", "a.h5")
    assert f"plugin {FAULTY}: " in line and cause in line
    assert not Path("a.h5").exists()


def test_a_file_that_is_no_plugin_is_named():
    Path("cut.so").write_bytes((FOLDER / "mq.so").read_bytes()[:5000])
    for file, cause in [("a.wav", "not a shared object"), ("cut.so", "cut off"),
                        ("missing.so", "No such file"),
                        (BUILD / "lib/libpartita_host.so", "does not export")]:
        line = refused("analyze", "a.wav", "--plugin", file)
        assert f"plugin {file}: " in line and cause in line


def test_a_duplicate_in_a_folder_stops_only_the_runs_that_search():
    Path("data/partita/plugins").mkdir(parents=True)
    shutil.copy(FOLDER / "mq.so", "data/partita/plugins/twin.so")
    assert re.search(r"mq\.so: .*already taken by .*twin\.so",
                     refused("analyze", "a.wav", "--use", "tracking=mq"))
    assert b"peaks=ddm" in partita("plugins", status=1).stdout
    partita("analyze", "a.wav")


@pytest.mark.parametrize("fault, failure", [
    ("onsets-none", "FAILED finds its sound"), ("onsets-random", "FAILED repeats"),
    ("onsets-random", "FAILED leaves silence"), ("onsets-nan", "FAILED gives valid")])
def test_conformance_catches_a_fault(monkeypatch, fault, failure):
    monkeypatch.setenv("FAULT", fault)
    done = partita("plugins", "--check", FAULTY, status=1)
    assert failure in done.stdout.decode() and str(FAULTY) in done.stderr.decode()


def test_the_comparisons_plot_and_stay_above_the_bound():
    script = f"'{sys.executable}' '{ROOT}/tests/quality/compare_estimators.py'"
    table = shell(f"{script} peaks --trials 100 -o p.png").stdout.decode()
    ratios = re.search(r"\| modulated \| ddm \|(.*)\|", table)[1].split("|")
    assert all(1 < float(ratio) < 2.5 for ratio in ratios)
    table = shell(f"{script} trackers -o t.svg").stdout.decode()
    assert int(re.search(r"crossing \| predictive \| (\d+)", table)[1]) > 90
    assert int(re.search(r"crossing \| mq \| (\d+)", table)[1]) < 70
    assert Path("p.png").stat().st_size > 9000 and "vibrato" in Path("t.svg").read_text()


def cached(*flags):
    """Checks a cached run against an uncached one, and returns the stages that it computed."""
    flags = ("analyze", "b.wav", "--set", "segments.length=1", *flags)
    done = partita(*flags, "--cache", "my/cache")
    assert done.stdout == partita(*flags).stdout
    counts = re.findall(r"(\w+) (\d+)/(\d+)", done.stderr.decode())
    return {stage: int(asked) - int(reused) for stage, reused, asked in counts if reused != asked}


def test_the_cache_gives_the_same_bytes_and_recomputes_only_what_changed():
    shell(f"sox {SAMPLES}/loop_amen.flac -r 8000 b.wav")
    every_stage = ["onsets", "transients", "pitch", "peaks", "tracking", "atoms", "noise"]
    assert cached() == {**dict.fromkeys(every_stage, 2), "notes": 1}
    assert cached() == {}
    assert "peaks" not in (stages := cached("--use", "tracking=mq")) and stages["tracking"] == 2
    stages = cached("--set", "partials.merge=0")
    assert "peaks" not in stages and stages["tracking"] == 2
    assert "transients" not in (stages := cached("--resolution", 12)) and stages["peaks"] == 2
    assert cached("--set", "noise.order=8").keys() <= {"atoms", "noise"}
    assert cached("--preset", "fine")

    entries = sorted(Path("my/cache").glob("onsets-*"))
    shutil.copy(entries[0], entries[1])
    for entry in Path("my/cache").glob("transients-*"):
        entry.write_bytes(entry.read_bytes()[:-1])
    for entry in Path("my/cache").glob("noise-*"):
        content = entry.read_bytes()
        entry.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    for entry in Path("my/cache").glob("tracking-*"):
        entry.unlink()
    assert cached() == {"onsets": 1, "transients": 2, "tracking": 2, "noise": 2}
    assert cached() == {}

    write("b.wav", read("b.wav")[::-1], 8000)
    assert cached()["onsets"] == 2


def test_a_rebuilt_plugin_is_not_served_from_the_cache(monkeypatch):
    monkeypatch.setenv("FAULT", "noise-none")
    shutil.copy("a.wav", "b.wav")
    shutil.copy(FAULTY, "mine.so")
    flags = "--plugin", "mine.so", "--use", "noise=faulty"
    cached(*flags)
    with open("mine.so", "ab") as plugin:
        plugin.write(b"\0")
    assert cached(*flags) == {"noise": 2}
