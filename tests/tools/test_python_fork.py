"""A fork while other threads are inside the library."""

from test_python_calls import python


def test_a_child_can_load_and_save_whatever_the_parents_threads_were_doing():
    python("""
import os, signal, threading, warnings
warnings.simplefilter("ignore", DeprecationWarning)  # of a fork beside threads
model = partita.analyze(np.random.default_rng(1).normal(0, 0.1, 4000), 8000)
done = threading.Event()

def work(name):
    model.save(name + ".h5")
    partita.write_audio(name + ".wav", partita.load(name + ".h5").synthesize(), 8000)

def busy(name):
    while not done.is_set():
        work(name)

work("first")
threads = [threading.Thread(target=busy, args=(name,), daemon=True) for name in "ab"]
for thread in threads:
    thread.start()
for n in range(40):
    if (child := os.fork()) == 0:
        signal.alarm(60)
        work("child")
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
done.set()
for thread in threads:
    thread.join()
""")
