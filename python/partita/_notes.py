"""The notes of a model."""

import copy
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._jobs import run
from ._layers import Partial, Partials
from ._values import Plain


@dataclass(frozen=True, eq=False)
class Curve:
    """A frequency and a level, every 10 ms."""

    time: NDArray[np.float64]
    hz: NDArray[np.float64]
    level_db: NDArray[np.float64]


@dataclass(frozen=True)
class NoteFacts:
    """A line of `partita notes`."""

    voice: int  #: the id that it had when it was found
    start: float
    end: float
    name: str  #: such as "F#3"
    hz: float
    level_db: float  #: the peak of all harmonics together; a full-scale sine has 0
    confidence: float
    vibrato_hz: float  #: 0 if it has none
    vibrato_cents: float
    decay_db_per_s: float
    stiffness: float
    id: int  #: no edit or transform changes it
    instrument: str  #: as a score names it


class HarmonicCurves:
    """Those of all of a model's notes. They are slow to measure, so that waits for a reader."""

    def __init__(self, model: Plain, notes: list[Plain]) -> None:
        # The model's columns may be changed in place meanwhile.
        self._model, self._notes = copy.deepcopy(model), notes

    @cached_property
    def of_notes(self) -> list[dict[int, Curve]]:
        return curves_in(run(_core.note_harmonics(self._model, self._notes)), len(self._notes))


@dataclass(frozen=True, eq=False)
class Note(NoteFacts):
    """One note, or one voiced stretch of speech, with its curves and its partials."""

    contour: Curve = field(repr=False)
    partials: list[Partial] = field(repr=False)  #: views of the model's columns
    _curves: HarmonicCurves = field(repr=False)
    _index: int = field(repr=False)

    @property
    def harmonics(self) -> dict[int, Curve]:
        """1 is the fundamental. The first use measures those of all the notes."""
        return self._curves.of_notes[self._index]


def named(notes: list[Plain]) -> list[Plain]:
    names = run(_core.note_names([note["hz"] for note in notes]))
    facts = [field.name for field in fields(NoteFacts) if field.name != "name"]
    return [{fact: note[fact] for fact in facts} | {"name": name}
            for note, name in zip(notes, names)]


def curves_in(points: Plain, notes: int) -> list[dict[int, Curve]]:
    """For each note, a curve for each harmonic. The points are sorted by both."""
    note, harmonic = points["note"], points["harmonic"]
    changes = np.flatnonzero((note[1:] != note[:-1]) | (harmonic[1:] != harmonic[:-1])) + 1
    edges = [0, *changes, len(note)] if len(note) else []
    curves: list[dict[int, Curve]] = [{} for _ in range(notes)]
    for first, end in zip(edges, edges[1:]):
        curves[note[first]][int(harmonic[first])] = Curve(
            *(points[name][first:end] for name in ("time", "hz", "level_db")))
    return curves


def notes_in(model: Plain, partials: Partials) -> list[Note]:
    found = run(_core.notes(model))
    silent = Curve(np.empty(0), np.empty(0), np.empty(0))
    contours = curves_in(found["contours"], len(found["notes"]))
    curves = HarmonicCurves(model, found["notes"])
    notes = [Note(**note, contour=contours[index].get(0, silent), partials=[], _curves=curves,
                  _index=index) for index, note in enumerate(named(found["notes"]))]
    owned = np.flatnonzero(found["partial_notes"] >= 0)
    for owner, partial in zip(found["partial_notes"][owned], partials._rows(owned)):
        notes[owner].partials.append(partial)
    return notes
