"""The command `partita`, as pip installs it. It stands apart so that it need not import NumPy."""

import os
import signal
import sys


def main() -> None:
    """Becomes the program `partita` that lies in the package."""
    folder = os.path.join(os.path.dirname(os.path.abspath(__file__)), "partita", "bin")
    # Python ignores this, and a tool must end quietly when its reader does.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.environ.setdefault("PARTITA_PYTHON", sys.executable)  # for `partita sweep`
    # Through a link named rubberband, the program is `partita stretch`.
    called = os.path.join(folder, os.path.basename(sys.argv[0]))
    os.execv(os.path.join(folder, "partita"), [called, *sys.argv[1:]])
