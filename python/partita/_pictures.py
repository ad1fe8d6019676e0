"""Pictures, which a notebook shows."""

import html
from dataclasses import dataclass, field

from ._values import (LAYERS, Names, Path, Plain, Range, bounds, extension, file_name, flags,
                      number, pair, whole)


@dataclass(frozen=True)
class Picture:
    """The bytes of a PNG, SVG, PDF or HTML file."""

    format: str
    content: bytes = field(repr=False)

    def _repr_png_(self) -> bytes | None:
        return self.content if self.format == "png" else None

    def _repr_svg_(self) -> str | None:
        return self.content.decode() if self.format == "svg" else None

    def _repr_html_(self) -> str | None:
        if self.format != "html":
            return None
        page = html.escape(self.content.decode())
        return f'<iframe srcdoc="{page}" style="width: 100%; height: 640px; border: 0"></iframe>'


def picture_request(path: Path | None, format: str | None, title: str = "",
                    time: Range | None = None, freq: Range | None = None,
                    layers: Names | None = None, range_db: float | None = None,
                    size: tuple[int, int] | None = None) -> Plain:
    named = "" if path is None else extension(path)
    request: Plain = {"path": None if path is None else file_name(path),
                      "format": (format or named or "png").lower(), "title": title,
                      "time": bounds("time", time), "hz": bounds("freq", freq),
                      "layers": flags("layers", layers, LAYERS)}
    if range_db is not None:
        request["range_db"] = number("range_db", range_db)
    if size is not None:
        request["width"], request["height"] = (
            whole("size", side) for side in pair("size", size, "(width, height)"))
    return request


def picture_of(request: Plain, content: bytes) -> Picture | None:
    return Picture(request["format"], content) if request["path"] is None else None
