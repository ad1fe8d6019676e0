import sys

import pytest

from support import BUILD

sys.path.insert(0, str(BUILD / "python"))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, and sees none of the user's plugins."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.delenv("PARTITA_PLUGIN_PATH", raising=False)
    monkeypatch.setenv("SOX_OPTS", "-R")  # the same dither in every run
