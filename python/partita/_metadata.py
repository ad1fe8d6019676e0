"""What a model or a recording says about itself."""

from dataclasses import asdict, dataclass, field

from ._values import Plain, choice

SAMPLE_FORMATS = ("unknown", "int8", "int16", "int24", "int32", "float32", "float64")
DIRECTIONS = ("forward", "alternating", "backward")


@dataclass(slots=True)
class Cue:
    """A marked moment, or a region if it has a duration. Both are in seconds."""

    time: float
    duration: float = 0
    label: str = ""


@dataclass(slots=True)
class Loop:
    """The seconds that a sampler repeats, `count` times or, for 0, without end."""

    start: float
    end: float
    direction: str = "forward"
    count: int = 0


@dataclass(slots=True)
class Metadata:
    """Tags, speakers and marks in time, as in the model file's group `metadata`."""

    tags: dict[str, str] = field(default_factory=dict)
    channel_mask: int = 0
    cues: list[Cue] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    root_note: float | None = None
    origin: float | None = None

    def _plain(self) -> Plain:
        plain = asdict(self)
        for loop in plain["loops"]:
            loop["direction"] = choice("a loop's direction", loop["direction"], DIRECTIONS)
        return plain

    @classmethod
    def _of(cls, plain: Plain) -> "Metadata":
        metadata = cls(**plain)
        metadata.cues = [Cue(**cue) for cue in plain["cues"]]
        metadata.loops = [Loop(one["start"], one["end"], DIRECTIONS[one["direction"]], one["count"])
                          for one in plain["loops"]]
        return metadata


@dataclass(slots=True)
class Provenance:
    """How a model was made: each stage's estimator, each parameter, and the changes since."""

    estimators: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    transforms: list[str] = field(default_factory=list)
