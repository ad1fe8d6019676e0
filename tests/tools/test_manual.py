"""The manual's commands work, its generated pages are current, and its links lead somewhere."""

import re
import sys
from pathlib import Path

import pytest

from support import ROOT, SAMPLES, level_db, read, shell


def test_the_commands_page_runs():
    shell(f"sox {SAMPLES}/guit_em9.flac song.flac trim 0 0.8")
    page = (ROOT / "docs/commands.md").read_text()
    shell("".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)))
    wanted = {"out": 1.2, "fitted": 2.5, "swung": 1.2, "slower": 0.8 * 4 / 3}
    assert {name: len(read(f"{name}.wav")) / 44100 for name in wanted} == pytest.approx(wanted)
    assert level_db(read("a.wav") - read("b.wav")) < level_db(read("b.wav")) - 40


def test_the_experiments_page_runs():
    shell(f"sox {SAMPLES}/guit_em9.flac song.flac trim 0 1")
    page = (ROOT / "docs/experiments.md").read_text()
    shell("".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)))
    assert 0.97 * 2000 <= Path("song.prt").stat().st_size <= 2000
    assert len(read("slower.wav")) == 1.25 * 44100
    assert len(Path("results/results.csv").read_text().splitlines()) == 1 + 3 * 2 + 2  # anchors


def test_the_generated_pages_are_current():
    shell(f"'{sys.executable}' '{ROOT}/scripts/write_reference.py' .")
    for name in ["docs/reference.md", "docs/parameters.md",
                 "libmodel/include/partita/parameters.hpp"]:
        current = Path(name).read_text() == (ROOT / name).read_text()
        assert current, f"{name} is stale: run scripts/write_reference.py"


def test_every_link_leads_to_a_file():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]
    links = [(page, target) for page in pages
             for target in re.findall(r"\]\(([^):#\s]+)(?:#[^)]*)?\)", page.read_text())]
    assert links
    assert [f"{page.name}: {target}" for page, target in links
            if not (page.parent / target).exists()] == []
