"""A corpus is a folder of audio or its manifest: a CSV of names, paths, checksums and licences."""

import csv
import hashlib
import io
import os
import re
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TextIO

from .._errors import Error
from .results import Row

MANIFESTS = Path(__file__).parent / "manifests"
AUDIO_SUFFIXES = {".wav", ".flac", ".aif", ".aiff", ".ogg", ".oga", ".opus", ".mp3", ".caf", ".w64",
                  ".m4a"}
GENERATED = "generated:"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NEGATIVE = re.compile(r"-[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?")


@dataclass(frozen=True)
class Entry:
    name: str
    path: str  # or "generated:NAME"
    sha256: str = ""
    licence: str = ""
    source: str = ""
    seconds: str = ""  # how much of the start to use; empty for all


def read_text(path: Path) -> str:
    """However an editor or a spreadsheet saved it."""
    data = path.read_bytes()
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def as_cell(value: object) -> str:
    """Keeps a spreadsheet from taking text for a formula. A negative number stays a number."""
    text = f"{value:.5g}" if isinstance(value, float) else "" if value is None else str(value)
    return f"'{text}" if text.startswith(FORMULA_STARTS) and not NEGATIVE.fullmatch(text) else text


def read_table(path: Path, needed: set[str]) -> list[dict[str, str]]:
    def text(cell: str) -> str:
        return cell[1:] if cell[:1] == "'" and cell[1:].startswith(FORMULA_STARTS) else cell.strip()

    # Excel's "sep=;" line only names the delimiter, which the header shows too.
    content = re.sub(r"\Asep=.\s+", "", read_text(path).lstrip())
    delimiter = max(",;\t", key=content[:200].splitlines()[0].count) if content else ","
    try:
        reader = csv.reader(io.StringIO(content, None), delimiter=delimiter, skipinitialspace=True)
        rows = [row for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as error:
        raise Error(f"{path}: {error}") from error
    header = [cell.strip().lower() for cell in rows[0]] if rows else []
    if missing := sorted(needed - set(header)):
        raise Error(f"{path} has no column '{missing[0]}'")
    return [dict(zip(header, map(text, row + [""] * len(header)))) for row in rows[1:]]


def write_table(file: TextIO, columns: list[str], rows: list[Row]) -> None:
    writer = csv.DictWriter(file, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({column: as_cell(value) for column, value in row.items()} for row in rows)


def checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def scan(folder: Path, licence: str = "unknown") -> list[Entry]:
    entries = []
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() not in AUDIO_SUFFIXES or path.name.startswith(".") or path.is_dir():
            continue
        readable = path.is_file() and os.access(path, os.R_OK)
        entries.append(Entry(str(path.relative_to(folder)), str(path.absolute()),
                             checksum(path) if readable else "", licence))
    return entries


def load(corpus: str) -> list[Entry]:
    """A folder, a manifest, or the name of one under manifests/."""
    path, shipped = Path(corpus), MANIFESTS / f"{corpus}.csv"
    if path.is_dir():
        entries = scan(path)
    elif path.is_file() or shipped.is_file():
        path = path if path.is_file() else shipped
        entries = []
        for row in read_table(path, {"name", "path"}):
            if not row["path"].startswith(GENERATED):
                row["path"] = str((path.parent / row["path"]).absolute())
            entries.append(Entry(*(row.get(field.name, "") for field in fields(Entry))))
    else:
        names = ", ".join(sorted(known.stem for known in MANIFESTS.glob("*.csv")))
        raise Error(f"the corpus '{corpus}' is no folder or manifest, nor one of {names}")
    if not entries:
        raise Error(f"the corpus '{corpus}' holds no audio")
    if len({entry.name for entry in entries}) < len(entries):
        raise Error(f"the corpus '{corpus}' uses one name twice")
    return entries


def manifest(folder: Path, licence: str) -> str:
    if not (entries := scan(folder, licence)):
        raise Error(f"{folder} holds no audio")
    text = io.StringIO()
    write_table(text, [field.name for field in fields(Entry)], [asdict(one) for one in entries])
    return text.getvalue()
