"""Analyses sound into transients, partials, atoms and noise, and changes and renders it.

    model = partita.analyze(audio, rate)
    longer = model.timescale(1.5).pitch(3).synthesize()

Arrays are (samples, channels), and mono may have one dimension. Units are seconds, hertz, linear
amplitude and radians. Results equal those of the tools of the same names.
"""

from ._alignment import align
from ._analysis import analyze, onsets
from ._callbacks import Frame, Peaks, Segment
from ._coding import decode, encode, plot_bits, stream_bits
from ._comparing import Comparison, compare
from ._core import VERSION as __version__
from ._difference import Change, Difference, Division, Heard, diff
from ._edit_file import edit
from ._errors import Error, PartitaNotice, PartitaWarning, UsageError
from ._feature_table import Features
from ._features import features
from ._jobs import threads
from ._layers import (Atoms, Noise, Onset, Onsets, Partial, Partials, Residual, Transient,
                      Transients, Voice, Voices)
from ._metadata import Cue, Loop, Metadata, Provenance
from ._model import Model, load
from ._notes import Curve, Note, NoteFacts
from ._pictures import Picture
from ._play import play
from ._reports import info, notes
from ._settings import Estimator, Parameter, check_estimator, estimators, parameters
from ._sound import Recording, read_audio, write_audio
from ._stretch import LiveStretcher, stretch, stretch_recording
from ._sweep import Sweep, sweep

__all__ = [
    "Atoms", "Change", "Comparison", "Cue", "Curve", "Difference", "Division", "Error", "Estimator",
    "Features", "Frame", "Heard", "LiveStretcher", "Loop", "Metadata", "Model", "Noise", "Note",
    "NoteFacts", "Onset", "Onsets", "Parameter", "Partial", "Partials", "PartitaNotice",
    "PartitaWarning", "Peaks", "Picture", "Provenance", "Recording", "Residual", "Segment", "Sweep",
    "Transient", "Transients", "UsageError", "Voice", "Voices", "__version__", "align", "analyze",
    "check_estimator", "compare", "decode", "diff", "edit", "encode", "estimators", "features",
    "info", "load", "notes", "onsets", "parameters", "play", "plot_bits", "read_audio",
    "stream_bits", "stretch", "stretch_recording", "sweep", "threads", "write_audio"]
