"""The manual's commands work, its generated pages are current, and its links lead somewhere."""

import re
import sys
from pathlib import Path

import pytest

from support import ROOT, SAMPLES, level_db, read, shell


def run_commands(name, seconds):
    shell(f"sox {SAMPLES}/guit_em9.flac song.flac trim 0 {seconds}")
    page = (ROOT / "docs" / name).read_text()
    shell("".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)))


def test_the_commands_page_runs():
    run_commands("commands.md", 0.8)
    wanted = {"out.wav": 1.2, "slow/other.flac": 0.96}
    assert {name: len(read(name)) / 44100 for name in wanted} == pytest.approx(wanted)


def test_the_stretching_page_runs():
    run_commands("stretch.md", 0.8)
    wanted = {"higher": 1.2, "fitted": 2.5, "held": 2.8, "swung": 1.2, "slower": 0.8 * 4 / 3}
    assert {name: len(read(f"{name}.wav")) / 44100 for name in wanted} == pytest.approx(wanted)
    assert level_db(read("a.wav") - read("b.wav")) < level_db(read("b.wav")) - 40


def test_the_experiments_page_runs():
    run_commands("experiments.md", 1)
    assert 0.97 * 2000 <= Path("song.prt").stat().st_size <= 2000
    assert len(read("slower.wav")) == 1.25 * 44100
    assert len(Path("results/results.csv").read_text().splitlines()) == 1 + 3 * 2 + 2  # anchors


def test_the_generated_pages_are_current():
    shell(f"'{sys.executable}' '{ROOT}/scripts/write_reference.py' .")
    for name in ["docs/reference.md", "docs/parameters.md",
                 "libmodel/include/partita/parameters.hpp"]:
        current = Path(name).read_text() == (ROOT / name).read_text()
        assert current, f"{name} is stale: run scripts/write_reference.py"


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose, re.MULTILINE)}


def test_every_link_leads_to_a_file_and_its_heading():
    def resolves(page, name, anchor):
        target = page.parent / name if name else page
        return target.exists() and (not anchor or anchor in anchors(target))

    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md"), *ROOT.glob("tests/*/README.md")]
    links = [(page, *link) for page in pages
             for link in re.findall(r"\]\(([^):#\s]*)(?:#([^)]*))?\)", page.read_text())]
    assert links
    assert [link for link in links if not resolves(*link)] == []
