"""The main job, for a Python package that must lie wholly under the folder that is given."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import partita

home, rate = Path(sys.argv[1]).resolve(), 16000
audio = 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate // 2) / rate)
assert len({one.file for one in partita.estimators() if one.file}) >= 9
model = partita.analyze(audio, rate, peaks="esprit", tracking="mq")
model.save("model.h5")
assert partita.load("model.h5") == model
assert model.plot().content.startswith(b"\x89PNG")
out = model.timescale(2).pitch(12).synthesize()
assert (len(out), np.argmax(abs(np.fft.rfft(out)))) == (rate, 880)

mapped = {line.split(maxsplit=5)[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
own = {Path(name) for name in mapped if "partita" in name and ".so" in name}
assert len(own) > 9 and all(path.is_relative_to(home) for path in own), own
package = Path(partita.__file__).resolve().parent
assert package.is_relative_to(home)
assert all(any(package.glob(name)) for name in ["py.typed", "_core.pyi"])

command = [sys.executable, "-c", "import partita_command; partita_command.main()"]
notes = subprocess.check_output([*command, "notes", "model.h5"], text=True)
assert ",A4," in notes, notes
print(f"partita {partita.__version__} works from {package}")
