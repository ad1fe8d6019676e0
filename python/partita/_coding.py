"""Models to and from .prt streams."""

from . import _core
from ._errors import UsageError, warn
from ._jobs import Progress, run
from ._model import Model
from ._pictures import Picture, picture_of, picture_request
from ._settings import Choices, Plugins, Setting
from ._sound import Audio, Sound, open_sound, require_rate
from ._values import Path, Plain, Range, choice, is_path, number, origin, whole

PHASES = ("heard", "all", "none")


def model_or_sound(source: Model | Audio | bytes, rate: float | None) -> Plain | Sound:
    """A file, or the bytes of one, may hold either."""
    found: Plain | Sound
    if isinstance(source, Model):
        found = source._plain()
    elif isinstance(source, (bytes, bytearray, memoryview)) or is_path(source):
        file = origin(source)  # type: ignore[arg-type]
        opened = run(_core.open_audio(file, True))
        found = Sound(opened) if opened else run(_core.read_model(file))
    else:
        return open_sound(source, rate)
    require_rate(rate, found.rate if isinstance(found, Sound) else found["rate"])
    return found


def encode(source: Model | Audio, rate: float | None = None, *, bitrate: float | None = None,
           quality: float | None = None, effort: int = 1, phase: str = "heard",
           full_analysis: bool = False, tags: str = "safe", preset: str | None = None,
           plugins: Plugins = (), progress: Progress | None = None, **settings: Setting) -> bytes:
    """Codes a model or audio as the bytes of a .prt file, as `partita encode` does.

    The last keywords are those of `analyze`, and count only for audio.

    bitrate:  bits a second for the whole file, such as 16000.
    quality:  a variable rate instead, from 0 to 10.
    effort:   0 is quicker; 2 is slower, and better on tones.
    phase:    the partials that keep their phase: "heard", "all" or "none".
    tags:     "all", "none", or "safe", which is all the metadata but a GPS position.
    full_analysis:  code audio as its whole model would be. A preset implies it.
    """
    if bitrate is not None and quality is not None:
        raise UsageError("give a bitrate or a quality, not both")
    options: Plain = {name: number(name, value) for name, value in
                      {"bitrate": bitrate, "quality": quality}.items() if value is not None}
    options["effort"] = whole("effort", effort, 0, 2)
    options["phase"] = choice("phase", phase, PHASES)
    options["analyses_fully"] = full_analysis or preset is not None
    choices, model = Choices("analysis", settings, preset, plugins), model_or_sound(source, rate)
    if isinstance(model, Sound):
        described = {"format": model.format, "metadata": model.metadata}
        job = _core.encode_sound(model.source, described, options, choices.plain, tags)
        return run(job, progress, choices.answer)
    if settings or options["analyses_fully"]:
        unused = ", ".join(settings) or ("preset" if preset else "full_analysis")
        warn(f"{unused} had no effect on a model: it is analysed already")
    return run(_core.encode(model, options, tags), progress)


def decode(stream: bytes | Path, *, recover: bool = False,
           progress: Progress | None = None) -> Model:
    """Turns the bytes of a .prt file, or its path, back into a model.

    recover:  leave silence where a packet is damaged or missing, and warn of it.
    """
    return Model._of(run(_core.decode(origin(stream), recover), progress))


def plot_bits(stream: bytes | Path, path: Path | None = None, *, audio: Audio | None = None,
              rate: float | None = None, format: str | None = None, title: str = "",
              time: Range | None = None, freq: Range | None = None,
              size: tuple[int, int] | None = None) -> Picture | None:
    """Draws where a stream's bits go, as `partita plot --bits` does. See `Model.plot`.

    audio:  the sound that was coded, for a panel of the noise-to-mask ratio.
    """
    request = picture_request(path, format, title, time, freq, size=size)
    original = None if audio is None else open_sound(audio, rate).source
    return picture_of(request, run(_core.plot_stream(origin(stream), original, request)))


def stream_bits(stream: bytes | Path) -> dict[str, dict[str, float]]:
    """Where a stream's bits went, by layer and then by parameter, as `partita info` shows."""
    bits: dict[str, dict[str, float]] = {}
    for count in run(_core.stream_bits(origin(stream))):
        bits.setdefault(count["layer"], {})[count["parameter"]] = count["bits"]
    if not bits:
        raise UsageError("this is not a .prt stream")
    return bits
