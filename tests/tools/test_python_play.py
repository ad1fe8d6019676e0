"""`partita.play`, and the LV2 shifter in ffmpeg beside the library's."""

from pathlib import Path

import mido
import numpy as np
import pytest

import partita
import support
from support import BUILD, read, shell, sung, tone, write


def test_play_equals_the_tool_on_models_paths_and_bytes():
    track = [mido.Message("note_on", note=62, velocity=60),
             mido.Message("note_off", note=62, time=900)]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save("a.mid")
    voice = partita.analyze(sung(0.5, channels=2), 44100)
    voice.save("voice.h5")
    partita.analyze(tone(330, 0.5), 44100).save("tone.h5")
    support.partita("play", "voice.h5", "--morph", "tone.h5", "--amount", 0.3, "--formant",
                    "--rate", 32000, "--midi", "a.mid", "--bits", "float", "-o", "out.wav")
    for models, midi in [(voice, "a.mid"), ([Path("voice.h5")], Path("a.mid").read_bytes())]:
        played = partita.play(models, midi, morph="tone.h5", amount=0.3, formant=True, rate=32000)
        assert played.rate == 32000
        assert np.array_equal(played.samples, read("out.wav"))

    with pytest.raises(partita.Error, match=r"models\[1\]: the model has no note"):
        partita.play([voice, partita.Model(44100, 4410)], "a.mid")
    for models in [[], 3, [np.zeros(9)]]:
        with pytest.raises(partita.UsageError, match="model"):
            partita.play(models, "a.mid")


@pytest.mark.skipif(not (BUILD / "lib/lv2").exists(), reason="the LV2 plugins are not built")
@pytest.mark.parametrize("semitones, formant", [(5, False), (-12, True)])
def test_the_shifter_in_ffmpeg_equals_the_live_stretcher(semitones, formant):
    audio = sung(1, channels=2).astype(np.float32)
    write("in.wav", audio)
    shell(f"LV2_PATH='{BUILD}/lib/lv2' ffmpeg -i in.wav -c:a pcm_f32le -af "
          rf""""lv2=p='urn\:partita\:shifter':c=pitch={semitones}|formant={formant:d}" out.wav""")
    latency = partita.LiveStretcher(44100, 2, semitones=-24).latency
    wanted = partita.LiveStretcher(44100, 2, semitones=semitones, formant=formant).process(audio)
    assert np.array_equal(read("out.wav"), np.pad(wanted, [(latency, 0), (0, 0)])[:len(audio)])
