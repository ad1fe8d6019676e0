"""`partita sweep`: its config, trials, reports and listening tests."""

import csv
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml
from scipy.signal import butter, correlate, sosfilt

import partita as module
from partita._sweep import bd_rate, config, corpus, plan, report, sounds, trial
from partita._sweep.results import ANCHORS
from support import BIN, BUILD, SAMPLES, level_db, partita, read, refused, shell, sung, write

MQ = BUILD / "lib/partita/plugins/mq.so"
NO_ONSETS = "def none(segment):\n    return []\n"


@pytest.fixture
def voice(own_folder):
    Path("sounds").mkdir()
    write("sounds/voice.wav", sung(0.6, 16000), 16000)


def table(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def trial_of(path):
    job = {"entry": {"name": "a", "path": path}, "partita": BIN / "partita"}
    return trial.Trial(job, Path.cwd(), {})


def test_a_sweep_reports_survives_a_bad_file_and_resumes():
    Path("my sounds").mkdir()
    samples, rate = soundfile.read(SAMPLES / "loop_amen_full.flac")
    write("my sounds/=$(x) 'a'.wav", samples[:rate], rate)
    Path("my sounds/bad.wav").write_text("no audio")
    Path("s.yaml").write_text("\ufeffcorpus: my sounds\r\nrates: 12k, 128k\r\n", newline="")
    command = ["sweep", "s.yaml", "-o", "the results"]
    done = partita(*command)
    assert b"warning: bad.wav" in done.stderr and b"more bits than opus" in done.stdout

    out = Path("the results")
    rows = table(out / "results.csv")
    good = [row for row in rows if not row["failure"]]
    assert (len(rows), len(good)) == (16, 8)
    assert {row["file"] for row in good} == {"'=$(x) 'a'.wav"}
    for codec in ("partita", "opus", "mp3"):
        low, high = (float(row["error"]) for row in good if row["codec"] == codec)
        assert high < min(low, 0.35)
    for scores in (good, table(out / "means.csv")):
        assert min(float(row["nmr_db"]) for row in scores) < 0
    for row in good[:2]:
        assert 0.97 <= float(row["kbps"]) / float(row["target_kbps"]) <= 1
        assert float(row["model_error"]) > 0 and float(row["quantisation_error"]) > 0
    assert (out / "rate_distortion.png").read_bytes().startswith(b"\x89PNG")
    percent = {row["measure"]: float(row["percent"]) for row in table(out / "bd_rates.csv")
               if (row["baseline"], row["configuration"]) == ("mp3", "auto/default")}
    assert percent["error"] < 0
    assert (f"{percent['score_2f']:+8.1f}  {percent['nmr_db']:+8.1f}  auto/default"
            in partita("sweep", "-o", out, "--baseline", "mp3").stdout.decode())

    done = {path: path.stat().st_mtime_ns for path in (out / "trials").iterdir()
            if "failure" not in path.read_text()}
    lost = next(iter(done))
    lost.unlink()
    partita(*command)
    assert [path for path in done if path.stat().st_mtime_ns != done[path]] == [lost]
    assert table(out / "results.csv") == rows


@pytest.mark.parametrize("codec, kbps", [("mp3", 16), ("mp3", 64), ("opus", 64), ("aac", 64)])
def test_a_peer_is_measured_at_the_sources_time_and_level(codec, kbps):
    noise = np.random.default_rng(0).normal(0, 0.1, 44100)
    write("a.wav", sosfilt(butter(6, 2000, fs=44100, output="sos"), noise))
    one = trial_of("a.wav")
    out = getattr(one, codec)(kbps)[1]
    assert np.argmax(correlate(out[:, 0], one.audio[:, 0])) == len(one.audio) - 1
    assert level_db(out) == pytest.approx(level_db(one.audio), abs=0.5)


def test_a_peer_of_two_commands_and_a_plugin_reach_a_listening_test(voice):
    Path("s.yaml").write_text(f"""
        corpus: sounds
        rates: [16]
        plugins: [{MQ}]
        estimators: {{outside: [tracking=mq]}}
        peers:
          late:
            encode: sox {{in}} {{out}} pad 0.05 vol 0.5 rate 32000
            decode: sox {{in}} {{out}}
            extension: flac""")
    printed = partita("sweep", "s.yaml", "-o", "r").stdout.decode()
    assert printed.startswith("2f score") and "4 of 4 points" in printed
    partita("sweep", "-o", "r", "--listening-test", "test", "--rates", "16", "--files", "voice.wav")
    text = Path("test/configs/partita.yaml").read_text()
    [page] = yaml.safe_load(text)["pages"][2][1:]
    key = {row["stimulus"]: row["configuration"] for row in table("test/key.csv")}
    assert not any(word in text for word in ["voice", "late", "outside", "low-pass"])
    stimuli = {key[code]: read(f"test/{path}") for code, path in page["stimuli"].items()}
    assert stimuli.keys() == {"auto/outside", "late", *ANCHORS}
    reference = read(f"test/{page['reference']}")
    assert reference.shape == (9600, 2) and (reference[:, 0] == reference[:, 1]).all()
    assert "12" in refused("sweep", "-o", "r", "--listening-test", "x", "--seconds", 13, status=2)
    assert level_db(stimuli["late"] - reference) < level_db(reference) - 40
    for sound in stimuli.values():
        assert level_db(sound) == pytest.approx(level_db(reference), abs=0.5)
    assert "not empty" in refused("sweep", "-o", "r", "--listening-test", "test")


def test_a_plugin_has_a_bd_rate_against_the_default_and_runs_again_once_rebuilt(voice):
    shutil.copy(MQ, "mine.so")
    Path("s.yaml").write_text("corpus: sounds\nrates: [6, 24]\npeers: []\nplugins: [mine.so]\n"
                              "estimators: {default: [], outside: [tracking=mq]}")
    assert b"6 of 6 points" in partita("sweep", "s.yaml", "-o", "r").stdout
    assert all(row["percent"] for row in table("r/bd_rates.csv") if row["measure"] == "nmr_db")
    with open("mine.so", "ab") as plugin:
        plugin.write(b"rebuilt")
    assert [step.labels["configuration"] for step in plan.make(config.read("s.yaml"), None)
            if not step.result_in(Path("r")).exists()] == ["auto/outside"]


@pytest.mark.parametrize("file, keys", [
    ("mine.py", {"estimators": {"mine": ["onsets=mine.py:none"]}}),
    ("codec.sh", {"peers": {"mine": {"encode": "sh codec.sh {in} {out}",
                                     "decode": "cp {in} {out}"}}})])
def test_a_changed_script_makes_its_trial_stale(voice, file, keys):
    def trials(text):
        Path(file).write_text(text)
        return {step.id for step in plan.make(config.read({"corpus": "sounds", **keys}), None)}

    assert len(trials(NO_ONSETS) - trials(NO_ONSETS + "# changed")) == 1


def test_a_function_scores_alike_from_a_file_and_as_an_object(voice):
    calls = []
    Path("mine.py").write_text(NO_ONSETS + "def broken(segment):\n    return 1 / 0\n")
    estimators = {"file": ["onsets=mine.py:none", "atoms.longest=0.023"],
                  "object": {"onsets": lambda segment: calls.append(1) or [],
                             "atoms_longest": 0.023},
                  "broken": "onsets=mine.py:broken"}
    with pytest.warns(module.PartitaWarning, match="ZeroDivisionError.*auto/broken"):
        found = module.sweep({"corpus": "sounds", "rates": 16, "peers": [],
                              "estimators": estimators}, "r", quiet=True)
    stream = module.encode("sounds/voice.wav", bitrate=16000, full_analysis=True,
                           onsets=lambda segment: [], atoms_longest=0.023)
    due = module.compare("sounds/voice.wav", stream).nmr_db
    assert calls and [row["nmr_db"] for row in found.results[:2]] == pytest.approx([due] * 2, 1e-3)


@pytest.mark.parametrize("install, program", [
    ("", "moved/bin/partita"),
    ("--component python", f"PYTHONPATH=moved '{sys.executable}' -B -c "
                           "'import partita_command; partita_command.main()'")],
                         ids=["tree", "wheel"])
def test_an_installed_sweep_needs_nothing_from_the_source(voice, install, program):
    Path("mine.py").write_text("import partita\nassert '/moved/' in partita.__file__\n" + NO_ONSETS)
    Path("s.yaml").write_text("rates: 16\npeers: []\nestimators: {mine: onsets=mine.py:none}")
    done = shell(f"cmake --install '{BUILD}' {install} --prefix first; mv first moved;"
                 f"{program} sweep s.yaml --corpus sounds -o r")
    assert b"3 of 3 points" in done.stdout
    assert str(BUILD) not in "".join(path.read_text() for path in Path("r").rglob("*.json"))
    assert len([*Path("moved").rglob("quick.yaml"), *Path("moved").rglob("generated.csv")]) == 2


def test_the_low_pass_anchor_has_the_standards_slope():
    write("a.wav", np.eye(1, 44100, 22050)[0])
    gain = 20 * np.log10(abs(np.fft.rfft(trial_of("a.wav").low_pass_anchor(0)[1][:, 0])))
    assert abs(gain[:3500]).max() < 0.1 and gain[4000:].max() < -50


def test_a_mean_has_students_interval():
    # The standard error is 10 / sqrt(3), and t is 4.303 for two degrees of freedom.
    assert report.estimate("score_2f", [40, 50, 60]) == pytest.approx(
        {"score_2f": 50, "score_2f_low": 25.16, "score_2f_high": 74.84}, abs=0.01)


@pytest.mark.parametrize("measure, values", [
    ("score_2f", [30, 50, 75, 90]), ("nmr_db", [4, 0, -3, -9]), ("error", [3, 2, 1.2, 0.5])])
def test_bd_rate_of_a_curve_moved_by_a_known_factor(measure, values):
    def rows(name, factor, points):
        return [{"file": "a", "configuration": name, "failure": None, "target_kbps": kbps,
                 "kbps": factor * kbps, measure: value} for kbps, value in points]

    curve = list(zip([8, 16, 32, 64], values))
    assert bd_rate.between(rows("a", 1, curve) + rows("b", 0.8, curve), "a", "b",
                           measure) == pytest.approx(-20)
    with pytest.raises(module.Error, match="no range"):
        bd_rate.between(rows("a", 1, curve[:2]) + rows("b", 1, curve[2:]), "a", "b", measure)


def test_a_source_moved_from_the_left_to_the_middle_is_45_degrees_off():
    noise = np.random.default_rng(0).normal(0, 0.1, (20000, 1))
    assert trial.image_degrees(noise * [1, 0], noise * [1, 1]) == pytest.approx(45, abs=0.1)


def test_the_shipped_manifests_match_their_sounds():
    assert [entry.name for entry in corpus.load("generated")] == list(sounds.SOUNDS)
    for entry in corpus.load("generated"):
        sounds.write(entry.name, Path("a.wav"))
        assert corpus.checksum(Path("a.wav")) == entry.sha256
    for entry in corpus.load("sonic-pi"):
        assert corpus.checksum(Path(entry.path)) == entry.sha256 and entry.licence


def test_a_manifest_reads_the_same_from_a_spreadsheet():
    Path("a.csv").write_text("name,path,seconds\nx y,x.wav,2\n")
    Path("b.csv").write_text("sep=;\r\nName;Path;Seconds\r\n\r\n\"x y\"; x.wav;2\r\n;;\r\n",
                             "utf-16")
    assert corpus.load("a.csv") == corpus.load("b.csv")


def test_a_closed_pipe_ends_a_manifest_quietly():
    for number in range(1000):  # more rows than a pipe holds
        Path(f"{number}.wav").touch()
    assert shell("partita sweep --manifest . | true", status=128 + signal.SIGPIPE).stderr == b""


@pytest.mark.parametrize("text, named", [
    ("rate: [8]", "'rate'"), ('match_opus: "false"', "'match_opus'"), ("rates: 7,5", "'rates'"),
    ("rates:\n- 7,5\n- 16", "'rates'"), ("rates: [8, 8k]", "'rates'"),
    ("rates: 8\nrates: 16", "'rates'"), ("estimators:\n  a: []\n  a: [peaks=ddm]", "'a'"),
    ("peers: [opus, aac, opus]", "'opus'"), ("presets: fine fine", "'fine'"),
    ("estimators: {a: [peaks=ddm, peaks=qifft]}", "'peaks'"), ("estimators: {a: [ddm]}", "'a'"),
    ("estimators: {a: [peeks=ddm]}", "'peeks'"), ("estimators: {a: [peaks=no.py:f]}", "no.py")])
def test_a_wrong_config_names_its_key(text, named):
    Path("s.yaml").write_text(text)
    with pytest.raises(module.Error, match=f"^s.yaml: .*{named}"):
        module.sweep("s.yaml", "r")
    assert not Path("r").exists()


def test_a_wrong_config_or_an_idle_flag_gets_one_line():
    Path("s.yaml").write_text("rates: [8")
    assert "s.yaml" in refused("sweep", "s.yaml")
    assert "listening test" in refused("sweep", "quick", "--rates", 8, status=2)


@pytest.mark.parametrize("text", [
    "rates: 7.5,16,32\nestimators:\n\toff: atoms.enabled=off",
    "rates: [32k, 16, 7.5]  # kb/s\nestimators: {off: {atoms.enabled: 'off'}}"])
def test_a_config_reads_the_same_however_it_is_written(text):
    Path("s.yaml").write_text(text, "utf-16")
    found = config.read("s.yaml")
    assert (found.rates, found.estimators) == ([7.5, 16, 32], {"off": {"atoms.enabled": False}})


def test_the_low_pass_anchor_changes_telephone_sound_too():
    write("a.wav", np.random.default_rng(0).normal(0, 0.1, 8000), 8000)
    one = trial_of("a.wav")
    assert level_db(one.low_pass_anchor(0)[1]) == pytest.approx(level_db(one.audio) - 2.5, abs=0.5)


def test_opus_keeps_six_channels_at_a_low_rate():
    write("a.wav", sung(0.5, channels=6))
    assert trial_of("a.wav").opus(32)[1].shape[1] == 6


def test_a_setting_without_effect_fails_its_trial():
    write("a.wav", sung(0.5))
    with pytest.raises(module.Error, match="had no effect"):
        trial_of("a.wav").tool("encode", "--set", "rounding.bits=4", "a.wav", "-o", "a.prt")
