"""The tool's side of a sweep. `tools/sweep.cpp` has read the command line."""

import signal
import sys
import warnings
from pathlib import Path
from typing import Any

from .._errors import Error, PartitaNotice, UsageError
from . import corpus, sweep

LISTS = ("rates", "files", "configurations", "snakemake")
NUMBERS = ("rates", "seconds", "jobs")
SWITCHES = ("slurm", "quiet")


def say(message: object) -> None:
    print(f"partita sweep: {message}", file=sys.stderr)


def keywords_of(words: tuple[str, ...]) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    for word in words:
        name, _, text = word.partition("=")
        value = float(text) if name in NUMBERS else True if name in SWITCHES else text
        name = name.replace("-", "_")
        keywords[name] = [*keywords.get(name, []), value] if name in LISTS else value
    return keywords


def run_tool(keywords: dict[str, Any]) -> None:
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    if keywords.get("quiet"):
        warnings.simplefilter("ignore", PartitaNotice)
    if "manifest" in keywords:
        if keywords.keys() - {"manifest", "licence", "quiet"}:
            raise UsageError("--manifest runs no sweep, and takes only --licence")
        text = corpus.manifest(Path(keywords["manifest"]), keywords.get("licence", "unknown"))
    elif "licence" in keywords:
        raise UsageError("--licence needs --manifest")
    else:
        text = f"{sweep(**keywords)}\n"
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # a closed pipe ends a tool quietly
    sys.stdout.buffer.write(text.encode(errors="surrogateescape"))
    sys.stdout.flush()


def main(action: str, *words: str) -> int:
    """Returns the exit status."""
    try:
        if action == "trial":
            from .trial import run_job
            run_job(*map(Path, words))
        else:
            run_tool(keywords_of(words))
    except (Error, OSError) as error:
        say(error)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        say("interrupted; run it again to resume")
        return 128 + signal.SIGINT
    return 0
