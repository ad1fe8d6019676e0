"""The tools and Python fill in the same requests, and so refuse and record the same."""

import re

import pytest

import partita
from support import partita as tool
from support import refused, tone, write


@pytest.fixture
def model(own_folder):
    tool("analyze", write("a.wav", tone(440, 0.3, 16000), 16000), "-o", "a.h5")
    return partita.load("a.h5")


@pytest.mark.parametrize("command, call, cause", [
    ("edit --gain 201", lambda m: m.edit(gain=201), "--gain must be from -200 to 200, not 201"),
    ("edit --vibrato 11", lambda m: m.edit(vibrato=11), "--vibrato must be from 0 to 10"),
    ("edit --time :1 --drop --shift 1", lambda m: m.edit(time=(None, 1), drop=True, shift=1),
     "--drop leaves nothing for --shift"),
    ("edit --harmonics 0:2 --keep", lambda m: m.edit(harmonics=(0, 2), keep=True),
     "whole numbers from 1"),
    ("edit --harmonics 1.5 --keep", lambda m: m.edit(harmonics=1.5, keep=True), "not 1.5"),
    ("edit --parts tones --keep", lambda m: m.edit(parts="tones", keep=True), "no part 'tones'"),
    ("edit --reverse --at 1", lambda m: m.edit(reverse=True, at=1), "--at needs --mix"),
    ("edit --freeze 2:1", lambda m: m.edit(freeze=(2, 1)), "outside the sound"),
    ("timescale --duration -1", lambda m: m.timescale(duration=-1), "above 0"),
    ("timescale --duration 600", lambda m: m.timescale(duration=600), "0.001 to 1000, not 2000"),
    ("pitch 70 --formant-shift 5", lambda m: m.pitch(70, formant_shift=5), "together.*not 75")])
def test_both_refuse_in_the_same_words(model, command, call, cause):
    """But for the dashes of a flag, which a keyword lacks."""
    with pytest.raises(partita.UsageError, match=cause.replace("--", "")) as error:
        call(model)
    line = refused(*command.split(), "a.h5", status=2)
    assert re.search(cause, line) and str(error.value) in line.replace("--", "")


def test_the_provenance_is_the_command_in_its_order_and_without_files(model):
    tool(*"edit a.h5 --mix a.h5 --gain=-3.0 --freq 100: --layers partials -o b.h5".split())
    wanted = ["edit --layers partials --freq 100: --gain -3 --mix"]
    assert partita.load("b.h5").provenance.transforms == wanted
    edited = model.edit(mix=model, gain=-3, freq=(100, None), layers=["partials"])
    assert edited.provenance.transforms == wanted


def test_each_flag_of_edit_is_a_keyword():
    usage = tool("edit", "--help").stdout.decode()
    flags = set(re.findall(r"^ +(?:-\w, )?--([\w-]+)", usage, re.M))
    of_any_tool = {"output", "in-place", "no-clobber", "tags", "jobs", "quiet", "help", "version"}
    keywords = {name.replace("_", "-") for name in partita.Model.edit.__kwdefaults__}
    of_audio_files = {"format": "format", "bits": "subtype", "ignore-clipping": "clip"}
    assert "gain" in flags and flags - of_any_tool - set(of_audio_files) <= keywords
    assert set(of_audio_files.values()) <= set(partita.edit.__kwdefaults__)
