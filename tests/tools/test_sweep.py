import csv
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml
from scipy.signal import butter, correlate, sosfilt
from support import BIN, BUILD, ROOT, SAMPLES, level_db, read, shell, sung, write

sys.path.append(str(ROOT / "datasets"))
import bd_rate  # noqa: E402
import corpus  # noqa: E402
import report  # noqa: E402
import trial  # noqa: E402


def script(name, *arguments, status=0):
    done = subprocess.run([sys.executable, "-B", ROOT / "datasets" / name, *arguments],
                          capture_output=True, text=True, timeout=600)
    assert done.returncode == status, done.stderr
    return done


def trial_of(path):
    job = {"entry": {"name": "a", "path": path}, "partita": BIN / "partita"}
    return trial.Trial(job, Path.cwd())


def test_a_sweep_reports_survives_a_bad_file_and_resumes():
    Path("my sounds").mkdir()
    samples, rate = soundfile.read(SAMPLES / "loop_amen_full.flac")
    write("my sounds/=$(x) 'a'.wav", samples[:rate], rate)
    Path("my sounds/bad.wav").write_text("no audio")
    Path("s.yaml").write_text("\ufeffcorpus: my sounds\r\nrates: 12k, 128k\r\n", newline="")
    command = ["sweep.py", "s.yaml", "-o", "the results", "--partita", BIN / "partita"]
    assert "bad.wav" in script(*command).stderr

    out = Path("the results")
    rows = list(csv.DictReader((out / "results.csv").open()))
    good = [row for row in rows if not row["failure"]]
    assert (len(rows), len(good)) == (16, 8)
    assert {row["file"] for row in good} == {"'=$(x) 'a'.wav"}
    for codec in ("partita", "opus", "mp3"):
        low, high = (float(row["error"]) for row in good if row["codec"] == codec)
        assert high < min(low, 0.35)
    for table in (good, csv.DictReader((out / "means.csv").open())):
        assert min(float(row["nmr_db"]) for row in table) < 0
    for row in good[:2]:
        assert 0.97 <= float(row["kbps"]) / float(row["target_kbps"]) <= 1
        assert float(row["model_error"]) > 0 and float(row["quantisation_error"]) > 0
    assert (out / "rate_distortion.png").read_bytes().startswith(b"\x89PNG")
    assert "error -" in script("bd_rate.py", out / "results.csv", "opus", "auto/default").stdout

    done = {path: path.stat().st_mtime_ns for path in (out / "trials").iterdir()
            if "failure" not in path.read_text()}
    lost = next(iter(done))
    lost.unlink()
    script(*command)
    assert [path for path in done if path.stat().st_mtime_ns != done[path]] == [lost]
    assert list(csv.DictReader((out / "results.csv").open())) == rows


@pytest.mark.parametrize("codec, kbps", [("mp3", 16), ("mp3", 64), ("opus", 64)])
def test_a_peer_is_measured_at_the_sources_time_and_level(codec, kbps):
    noise = np.random.default_rng(0).normal(0, 0.1, 44100)
    write("a.wav", sosfilt(butter(6, 2000, fs=44100, output="sos"), noise))
    one = trial_of("a.wav")
    out = getattr(one, codec)(kbps)[1]
    assert np.argmax(correlate(out[:, 0], one.audio[:, 0])) == len(one.audio) - 1
    assert level_db(out) == pytest.approx(level_db(one.audio), abs=0.5)


def test_a_peer_of_two_commands_and_a_plugin_reach_a_listening_test():
    Path("sounds").mkdir()
    write("sounds/voice.wav", sung(0.6, 16000), 16000)
    Path("s.yaml").write_text(f"""
        corpus: sounds
        rates: [16]
        plugins: [{BUILD}/lib/partita/plugins/mq.so]
        estimators: {{outside: [tracking=mq]}}
        peers:
          late:
            encode: sox {{in}} {{out}} pad 0.05 vol 0.5 rate 32000
            decode: sox {{in}} {{out}}
            extension: flac""")
    printed = script("sweep.py", "s.yaml", "-o", "r", "--partita", BIN / "partita").stdout
    assert printed.startswith("2f score") and "4 of 4 points" in printed
    script("listening_test.py", "r", "-o", "test")
    config = Path("test/configs/partita.yaml").read_text()
    [page] = yaml.safe_load(config)["pages"][2][1:]
    key = {row["stimulus"]: row["configuration"] for row in csv.DictReader(open("test/key.csv"))}
    assert not any(word in config for word in ["voice", "late", "outside", "low-pass"])
    sounds = {key[code]: read(f"test/{path}") for code, path in page["stimuli"].items()}
    assert sounds.keys() == {"auto/outside", "late", *report.ANCHORS}
    reference = read(f"test/{page['reference']}")
    assert reference.shape == (9600, 2) and (reference[:, 0] == reference[:, 1]).all()
    assert "12" in script("listening_test.py", "r", "-o", "x", "--seconds", "13", status=2).stderr
    assert level_db(sounds["late"] - reference) < level_db(reference) - 40
    for sound in sounds.values():
        assert level_db(sound) == pytest.approx(level_db(reference), abs=0.5)
    assert "not empty" in script("listening_test.py", "r", "-o", "test", status=1).stderr


def test_the_low_pass_anchor_has_the_standards_slope():
    write("a.wav", np.eye(1, 44100, 22050)[0])
    gain = 20 * np.log10(abs(np.fft.rfft(trial_of("a.wav").low_pass_anchor(0)[1][:, 0])))
    assert abs(gain[:3500]).max() < 0.1 and gain[4000:].max() < -50


def test_a_mean_has_students_interval():
    # The standard error is 10 / sqrt(3), and t is 4.303 for two degrees of freedom.
    assert report.estimate("score_2f", [40, 50, 60]) == pytest.approx(
        {"score_2f": 50, "score_2f_low": 25.16, "score_2f_high": 74.84}, abs=0.01)


def test_bd_rate_of_a_curve_moved_by_a_known_factor():
    curve = np.array([[8, 3.0], [16, 2.0], [32, 1.2], [64, 0.5]])
    assert bd_rate.bd_rate(curve, curve * [0.8, 1]) == pytest.approx(-20)
    with pytest.raises(corpus.InputError, match="no range"):
        bd_rate.bd_rate(curve, curve * [1, 10])


def test_the_shipped_manifests_match_their_sounds():
    made = script("sounds.py", "sounds").stdout
    assert made == (ROOT / "datasets/manifests/generated.csv").read_text()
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
    command = f"'{sys.executable}' -B '{ROOT}/datasets/corpus.py' . | true"
    assert shell(command, status=128 + signal.SIGPIPE).stderr == b""


def test_a_wrong_sweep_file_gets_one_line():
    Path("s.yaml").write_text("rate: [8]")
    assert script("sweep.py", "s.yaml", status=1).stderr.count("\n") == 1


def test_the_low_pass_anchor_changes_telephone_sound_too():
    write("a.wav", np.random.default_rng(0).normal(0, 0.1, 8000), 8000)
    one = trial_of("a.wav")
    assert level_db(one.low_pass_anchor(0)[1]) == pytest.approx(level_db(one.audio) - 2.5, abs=0.5)


def test_opus_keeps_six_channels_at_a_low_rate():
    write("a.wav", sung(0.5, channels=6))
    assert trial_of("a.wav").opus(32)[1].shape[1] == 6


def test_a_setting_without_effect_fails_its_trial():
    write("a.wav", sung(0.5))
    with pytest.raises(corpus.InputError, match="had no effect"):
        trial_of("a.wav").tool("encode", "--set", "rounding.bits=4", "a.wav", "-o", "a.prt")
