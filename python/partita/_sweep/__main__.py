"""What `partita sweep` and each of its jobs run. It is run by its path, so that no other copy of
the package is found, and so that Snakemake's own Python needs to see none."""

import os
import sys

if __name__ == "__main__":
    sys.path[0] = os.path.normpath(os.path.join(os.path.abspath(__file__), "../../.."))
    try:
        from partita._sweep.command import main
    except ImportError as error:
        sys.exit(f"partita sweep: {sys.executable} cannot load partita's module: {error}")
    sys.exit(main(*sys.argv[1:]))
