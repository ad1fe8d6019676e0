"""What differs between two models."""

import math
from dataclasses import dataclass, field

from . import _core
from ._jobs import run
from ._model import Stored, plain_model
from ._notes import NoteFacts, named
from ._pictures import Picture, picture_of, picture_request
from ._values import LAYERS, Path, Plain, number

KINDS = ("removed", "added", "changed")
RELATIONS = ("same", "global change", "edited", "two analyses", "unrelated")
FULL_DETAIL = 1


@dataclass(frozen=True)
class Change:
    """A part that was removed, added or changed. The amounts are B less A."""

    kind: str
    index_a: int | None
    index_b: int | None
    start: float
    end: float
    frequency: float  #: 0 for a span of noise or of the residual
    level_db: float
    cents: float
    peak_cents: float  #: a peak is the largest deviation anywhere
    db: float
    peak_db: float
    start_ms: float
    end_ms: float
    radians: float
    other: str  #: names a further property that differs


@dataclass(frozen=True)
class Heard:
    """How far apart two models sound, and where that is most."""

    db: float  #: the auditory distance
    seconds: float  #: on which it was measured
    most_db: float  #: B less A, in the place below
    start: float
    end: float
    low_hz: float
    high_hz: float


@dataclass(frozen=True)
class Division:
    """A partial of one model, and the partials that are its pieces in the other."""

    index: int
    start: float
    end: float
    frequency: float
    pieces: list[int]


@dataclass(frozen=True)
class Difference:
    """What `partita diff` reports. It is true if anything differs.

    B is A stretched by `ratio`, moved by `semitones`, `delay` seconds and `db`, and then changed.
    """

    relation: str  #: "same", "global change", "edited", "two analyses" or "unrelated"
    ratio: float
    semitones: float
    delay: float
    db: float
    changes: dict[str, list[Change]]  #: by layer, the strongest first
    parameters: dict[str, tuple[str, str]]  #: the values in A and in B
    #: It and what follows are empty if the layers are the same, or the models unrelated.
    sound: Heard | None
    energy: dict[str, tuple[float, float]]  #: each layer's share in A and in B
    notes: list[tuple[NoteFacts | None, NoteFacts | None]]  #: those that changed, in A and in B
    splits: list[Division]  #: partials of A
    joins: list[Division]  #: partials of B
    _compared: tuple[Plain, Plain, Plain] = field(compare=False)

    def __bool__(self) -> bool:
        return self.relation != "same" or bool(self.parameters)

    def __repr__(self) -> str:
        counts = "".join(f", {len(found)} in {name}" for name, found in self.changes.items()
                         if found)
        return (f"<Difference: {self.relation}; ratio {self.ratio:g}, {self.semitones:g} "
                f"semitones, {self.delay:g} s, {self.db:g} dB{counts}, "
                f"{len(self.parameters)} parameters>")

    def plot(self, path: Path | None = None, *, format: str | None = None,
             title: str = "") -> Picture | None:
        """Draws it as `Model.plot` draws a model."""
        request = picture_request(path, format, title)
        return picture_of(request, run(_core.plot_difference(*self._compared, request)))


def change_of(plain: Plain) -> Change:
    kind, hz, peak = plain.pop("kind"), plain.pop("hz"), plain.pop("peak")
    return Change(KINDS[kind], frequency=hz, **plain,
                  level_db=20 * math.log10(peak) if peak > 0 else -math.inf)


def division_of(plain: Plain) -> Division:
    return Division(plain["index"], plain["start"], plain["end"], plain["hz"],
                    plain["pieces"].tolist())


def facts_of(note: Plain | None) -> NoteFacts | None:
    return None if note is None else NoteFacts(**named([note])[0])


def diff(a: Stored, b: Stored, *, cents: float | None = None, db: float | None = None,
         ms: float | None = None, phase: float | None = None, floor: float | None = None,
         reach: float | None = None, global_change: bool = True) -> Difference:
    """Finds what differs between two models, as `partita diff` does with the same flags.

    cents, db, ms, phase:  ignore changes up to these; `phase` is in radians.
    floor:                 ignore parts that are weaker than this, in dB re full scale.
    reach:                 parts more cents apart count as one removed and one added.
    global_change:         look for a stretch, transposition, delay or gain of the whole.
    """
    tolerances: Plain = {"global": global_change}
    for key, name, value, least in [("cents", "cents", cents, 0), ("db", "db", db, 0),
                                    ("ms", "ms", ms, 0), ("radians", "phase", phase, 0),
                                    ("floor_db", "floor", floor, -math.inf),
                                    ("reach_cents", "reach", reach, 1)]:
        if value is not None:
            tolerances[key] = number(name, value, least)
    # Copies, so that a picture which is drawn later shows what was compared.
    first, second = (run(_core.validate(plain_model(model))) for model in (a, b))
    summary = run(_core.diff(first, second, tolerances, FULL_DETAIL))
    found, heard = summary["difference"], summary["heard"]
    shares = zip(summary["shares_a"], summary["shares_b"])
    return Difference(
        RELATIONS[summary["relation"]],
        found["ratio"], found["semitones"], found["delay"], found["db"],
        changes={layer["name"]: list(map(change_of, layer["changes"]))
                 for layer in found["layers"]},
        parameters={one["name"]: (one["a"], one["b"]) for one in found["properties"]},
        sound=heard and Heard(**heard), energy=dict(zip(LAYERS, shares)) if heard else {},
        notes=[(facts_of(one["a"]), facts_of(one["b"])) for one in summary["notes"]],
        splits=list(map(division_of, summary["splits"])),
        joins=list(map(division_of, summary["joins"])), _compared=(first, second, tolerances))
