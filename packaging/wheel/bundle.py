"""Copies into an unpacked wheel every library that it needs but glibc's, with their licences.

auditwheel would leave out libstdc++, X11 and zlib, which a system may lack or have too old.
For the same reason it misjudges this wheel, so the versions of symbols are checked here.
"""

import argparse
import hashlib
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

from elftools.elf.elffile import ELFFile

GLIBC = re.compile(r"(ld-linux-x86-64|lib(c|m|mvec|dl|rt|pthread|resolv|util))\.so")
LIBGCC = "libgcc_s.so.1"
NEWEST = {"GLIBC": (2, 28), "GCC": (7, 0, 0)}  # that manylinux_2_28 may ask of a system
GLOBAL_BINDING, UNIQUE_BINDING = 1, 10


def patchelf(file: Path, *options: str) -> str:
    return subprocess.check_output(["patchelf", *options, file], text=True)


def is_elf(file: Path) -> bool:
    return file.is_file() and file.read_bytes().startswith(b"\x7fELF")


def too_new(file: Path) -> dict[str, str]:
    """Each of the system's libraries of which `file` asks too much, with such a version."""
    found = {}
    with file.open("rb") as stream:
        section = ELFFile(stream).get_section_by_name(".gnu.version_r")
        for library, versions in section.iter_versions() if section else []:
            for version in versions if GLIBC.match(library.name) or library.name == LIBGCC else []:
                family, _, number = version.name.partition("_")
                if tuple(map(int, number.split("."))) > NEWEST[family]:
                    found[library.name] = version.name
    return found


def is_from_the_system(name: str, user: Path) -> bool:
    if name != LIBGCC:
        return GLIBC.match(name) is not None
    # glibc depends on libgcc_s, and two copies of that cannot unwind one stack. So a copy serves
    # only what does not unwind, such as Highway, which wants GCC 12's half-precision arithmetic.
    return name not in too_new(user) or b"_Unwind_" in user.read_bytes()


def private_name(library: Path) -> str:
    """The loader goes by names, and would take any other library of this one's that is loaded."""
    digest = hashlib.sha256(library.read_bytes()).hexdigest()[:8]
    return library.name.replace(".so", f"-{digest}.so", 1)


def make_unique_symbols_ordinary(file: Path) -> None:
    """A unique symbol is shared by the whole process, so two libstdc++ would mix their locales."""
    with file.open("r+b") as stream:
        table = ELFFile(stream).get_section_by_name(".dynsym")
        entries = bytearray(table.data())
        for at in range(4, len(entries), table["sh_entsize"]):  # of each entry's st_info
            if entries[at] >> 4 == UNIQUE_BINDING:
                entries[at] = GLOBAL_BINDING << 4 | entries[at] & 0xF
        stream.seek(table["sh_offset"])
        stream.write(entries)


def bundle(package: Path, prefix: Path) -> set[Path]:
    """Returns the files that were taken from the conda environment at `prefix`."""
    folder = package / "lib"
    own = {file.name for file in folder.iterdir()}
    waiting = [file for file in package.rglob("*") if is_elf(file)]
    copies: dict[Path, str] = {}
    while waiting:
        file = waiting.pop()
        make_unique_symbols_ordinary(file)
        renames = []
        for name in patchelf(file, "--print-needed").split():
            if name in own or is_from_the_system(name, file):
                continue
            library = (prefix / "lib" / name).resolve(strict=True)
            if library not in copies:
                copies[library] = private_name(library)
                copy = Path(shutil.copyfile(library, folder / copies[library]))
                subprocess.run([os.environ["STRIP"], "--strip-unneeded", copy], check=True)
                patchelf(copy, "--set-soname", copy.name)
                waiting.append(copy)
            renames += ["--replace-needed", name, copies[library]]
        if renames:
            patchelf(file, *renames)
        if problems := too_new(file):
            raise SystemExit(f"{file.name} asks too much of the system: {problems}")
        # An RPATH goes before LD_LIBRARY_PATH, where another partita may lie.
        patchelf(file, "--force-rpath", "--set-rpath",
                 "$ORIGIN/" + os.path.relpath(folder, file.parent))
    return set(copies)


def copy_licences(files: set[Path], prefix: Path, folder: Path) -> None:
    """Also lists each package, with the build that leads to its recipe and source."""
    folder.mkdir(parents=True)
    lines = []
    for record in sorted(prefix.glob("conda-meta/*.json")):
        package = json.loads(record.read_text())
        if not files.intersection(prefix / name for name in package["files"]):
            continue
        lines.append("{name} {version} {build}: {license}\n".format_map(package))
        texts = Path(package["extracted_package_dir"], "info/licenses")
        if texts.is_dir():
            shutil.copytree(texts, folder / package["name"])
    (folder / "README").write_text("This wheel holds files of these conda-forge packages.\n\n"
                                   + "".join(lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path, help="the unpacked wheel's folder")
    parser.add_argument("prefix", type=Path, help="the conda environment that it was built in")
    parser.add_argument("font", type=Path, help="the font that it took from there")
    arguments = parser.parse_args()
    prefix = arguments.prefix.resolve()
    taken = bundle(arguments.wheel / "partita", prefix) | {arguments.font.resolve()}
    copy_licences(taken, prefix, next(arguments.wheel.glob("*.dist-info")) / "licenses/bundled")


if __name__ == "__main__":
    main()
