"""Long calls, callbacks and Python estimators, and what they leave of the process."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import partita
from support import BUILD, level_db, tone

RATE = 8000
NOTE = sum(tone(200 * n, 0.6, RATE, 0.3 / n) for n in range(1, 5))
NOISE = np.random.default_rng(1).normal(0, 0.1, 600 * RATE)
pytestmark = pytest.mark.filterwarnings("error")


def python(script, **environment):
    done = subprocess.run([sys.executable, "-B", "-c", "import numpy as np, partita\n" + script],
                          env={**os.environ, "PYTHONPATH": str(BUILD / "python"), **environment},
                          capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("call", [
    lambda **how: partita.analyze(NOTE, RATE, **how),
    lambda **how: partita.stretch(NOTE, RATE, 2, **how),
    lambda **how: partita.encode(NOTE, RATE, **how),
    lambda **how: partita.Model(RATE, RATE).synthesize(**how)])
def test_progress_rises_to_one_on_the_calling_thread(call):
    seen = []
    call(progress=lambda done: seen.append((done, threading.get_ident())))
    shares, callers = zip(*seen)
    assert list(shares) == sorted(set(shares)) and shares[0] > 0 and shares[-1] == 1
    assert set(callers) == {threading.get_ident()}


def test_ctrl_c_from_another_thread_stops_an_analysis_early():
    seen, begun = [], threading.Event()
    presser = threading.Thread(
        target=lambda: begun.wait(60) and os.kill(os.getpid(), signal.SIGINT))
    presser.start()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        partita.analyze(NOISE, RATE, progress=lambda done: (seen.append(done), begun.set()))
    signal.signal(signal.SIGINT, before)
    presser.join()
    assert seen[-1] < 0.5


def test_ctrl_c_stops_a_call_without_progress_and_leaves_no_file():
    python("""
import os, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def press_once_writing(here=os.getcwd()):
    while not any(os.path.realpath(f"/proc/self/fd/{n}").startswith(here) for n in range(64)):
        time.sleep(0.001)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=press_once_writing, daemon=True).start()
try:
    partita.write_audio("a.mp3", np.random.default_rng(1).normal(0, 0.1, 10**7), 44100)
except KeyboardInterrupt:
    pass
""")
    assert os.listdir() == []


def test_an_error_in_a_callback_reaches_the_caller_and_spoils_nothing():
    def fail(*_):
        raise ZeroDivisionError("mine")

    whole = partita.analyze(NOTE, RATE)
    for keyword in ["progress", "onsets", "pitch", "peaks", "tracking"]:
        with pytest.raises(ZeroDivisionError, match="mine"):
            partita.analyze(NOISE[:12 * RATE], RATE, **{keyword: fail})
    assert partita.analyze(NOTE, RATE) == whole


def test_columns_may_be_overwritten_while_a_call_runs():
    chord = [partita.Partial([0, 30], hz, 0.01) for hz in range(100, 200)]
    model = partita.Model(RATE, partials=chord)
    wanted = model.synthesize()
    got = model.synthesize(progress=lambda _: model.partials.offsets.fill(-1))
    assert np.array_equal(got, wanted)


def test_threads_and_forks_get_the_same_result_and_a_busy_daemon_does_not_spoil_the_exit():
    python("""
import multiprocessing, threading
from concurrent.futures import ThreadPoolExecutor
sound = np.random.default_rng(1).normal(0, 0.1, 2000)
work, alone = [(sound, 8000)] * 2, partita.analyze(sound, 8000)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.starmap(partita.analyze, work) == [alone] * 2
with ThreadPoolExecutor(2) as pool:
    assert list(pool.map(partita.analyze, *zip(*work))) == [alone] * 2
begun = threading.Semaphore(0)
for how in [{"progress": lambda _: begun.release()}, {"onsets": lambda _: begun.release() or []}]:
    threading.Thread(target=partita.analyze, args=(np.tile(sound, 999), 8000), kwargs=how,
                     daemon=True).start()
    begun.acquire()
""")


def test_the_blas_threads_stay_as_they_are_and_do_not_change_the_result():
    script = """
import ctypes, hashlib, os
count = ctypes.CDLL("libopenblas.so.0").openblas_get_num_threads
seen, before = {count()}, dict(os.environ)
sound = np.random.default_rng(1).normal(0, 0.01, 9000) + np.sin(np.arange(9000) / 9) / 2
sound[:3000] = 0
partita.analyze(sound, 44100, peaks="esprit", transients="pencil",
                progress=lambda _: seen.add(count())).save("m.h5")
assert seen == {count()} and os.environ == before
print(count(), hashlib.sha1(open("m.h5", "rb").read()).hexdigest())
"""
    one, two = (python(script, OPENBLAS_NUM_THREADS=count).split() for count in "12")
    assert (int(one[0]), int(two[0])) == (1, min(2, len(os.sched_getaffinity(0))))
    assert one[1] == two[1]


def rises(segment):
    """Where the power of a millisecond is 30 times that of any of the 20 before."""
    hop = round(segment.rate / 1000)
    power = np.add.reduceat((segment.samples**2).sum(1), range(0, len(segment.samples), hop)) / hop
    before = np.lib.stride_tricks.sliding_window_view(power, 20).max(1)[:-1]
    rising = power[20:] > 30 * before + 1e-3 * segment.level**2
    return (np.flatnonzero(rising & ~np.roll(rising, 1)) + 20) * hop / segment.rate


def spectral_peaks(frame):
    size = len(frame.samples)
    window = np.hanning(size + 1)[:-1, None]
    spectrum = np.fft.rfft(frame.samples * window, 8 * size, axis=0) * 2 / window.sum()
    spectrum *= np.exp(1j * np.pi * np.arange(len(spectrum)) / 8)[:, None]
    level = abs(spectrum).max(1)
    bins = 1 + np.flatnonzero((level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:])
                              & (level[1:-1] > max(frame.floor, level.max() / 20)))
    return bins * frame.rate / (8 * size), abs(spectrum[bins]), np.angle(spectrum[bins])


def near_600_hz(frames, hop):
    return [[(n, np.argmin(abs(peaks.frequency - 600))) for n, peaks in enumerate(frames)
             if any(abs(peaks.frequency - 600) < 10)]]


def test_python_onsets_count_from_the_start_of_the_recording():
    sound = np.zeros(11 * RATE)
    for time in [0.5, 3.9, 6.25, 10]:
        sound[round(time * RATE):][:800] = NOISE[:800] * np.exp(-np.arange(800) / 200)
    found = partita.onsets(sound, RATE, onsets=rises)
    assert found.time == pytest.approx([0.5, 3.9, 6.25, 10], abs=0.003)


def test_python_peaks_give_the_partials_and_their_phases():
    stereo = NOTE[:, None] * [1, -0.5]
    model = partita.analyze(stereo, RATE, peaks=spectral_peaks)
    assert model.provenance.estimators["peaks"] == "python-spectral_peaks"
    assert level_db(model.synthesize(layers="partials") - stereo) < level_db(stereo) - 20


def test_python_tracks_and_pitches_are_the_ones_used():
    model = partita.analyze(NOTE, RATE, tracking=near_600_hz, pitch=lambda *_: [])
    assert [round(np.median(one.frequency)) for one in model.partials] == [600]

    def steady(segment, low_hz, high_hz):
        assert (low_hz, high_hz) == (80, 900)
        time = np.arange(0, len(segment.samples) / segment.rate, 0.01)
        heard = abs(segment.samples[(time * segment.rate).astype(int) + 3, 0]) > 0
        return time, np.where(heard, 200, np.nan)

    model = partita.analyze(NOTE, RATE, pitch=steady, f0=(80, 900))
    assert [round(note.hz) for note in model.notes()] == [200]


@pytest.mark.parametrize("stage, result, message", [
    ("onsets", None, "must return times"), ("onsets", ["soon"], "must return times"),
    ("onsets", [np.nan], "a time of nan"), ("onsets", [4410], "a time of 4410"),
    ("pitch", ([0, 0.1], [200]), "2 times and 1 pitches"), ("pitch", ([0, 0.1], [-5, -5]), "of -5"),
    ("pitch", ([0.2, 0.1], [200, 200]), "does not rise"),
    ("peaks", ([300], [1]), "must return"), ("peaks", ([300], [[1, 1]], [0]), "for each channel"),
    ("peaks", ([300], [np.inf], [0]), "an amplitude of inf"),
    ("tracking", [[(10**6, 0)]], "does not exist"), ("tracking", [[(0, -1)]], "pairs of indices"),
    ("tracking", [[1, 2]], "must return")])
def test_a_wrong_result_is_refused_as_a_plugins_is(stage, result, message):
    with pytest.raises(partita.Error, match=f"{stage}=python-lambda.*{message}"):
        partita.analyze(NOTE, RATE, **{stage: lambda *_: result})


def test_the_conformance_suite_judges_a_function():
    partita.check_estimator("onsets", rises)
    with pytest.raises(partita.Error, match="3 of 6 checks failed"):
        partita.check_estimator("onsets", lambda segment: [])
    with pytest.raises(partita.UsageError, match="cache"):
        partita.analyze(NOTE, RATE, onsets=rises, cache="kept")
