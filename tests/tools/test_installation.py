"""The installed tree, moved elsewhere, and outside programs and plugins built against it."""

import os
import re
import shutil
from pathlib import Path

import h5py
import pytest

from support import BUILD, ROOT, peak_hz, read, shell, tone, write

EXAMPLE = ROOT / "examples/library"
slow = pytest.mark.skipif("PARTITA_SLOW_TESTS" not in os.environ, reason="set PARTITA_SLOW_TESTS")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    shell(f"cmake --install '{BUILD}' --prefix {folder}/first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(autouse=True)
def sound(own_folder):
    write("a.wav", tone(440, 0.5))


def check_example(program):
    shell(f"{program} a.wav a.h5 b.wav c.wav")
    assert (len(read("b.wav")), len(read("c.wav"))) == (33075, 44100)
    assert peak_hz(read("b.wav")) == pytest.approx(440, abs=1)
    assert peak_hz(read("c.wav")) == pytest.approx(659.3, abs=1)


def test_moved_tools_run_the_chain_with_a_plugin_and_nothing_from_the_build(prefix):
    done = shell(f"export PATH={prefix}/bin:/usr/bin LD_DEBUG=files;"
                 "partita analyze --use peaks=ddm a.wav | partita timescale 2 |"
                 "partita synthesize -o b.wav")
    assert re.search(rf"{prefix}/.*/plugins/ddm.so", done.stderr.decode())
    assert str(BUILD) not in done.stderr.decode()
    assert peak_hz(read("b.wav")) == pytest.approx(440, abs=1)


@pytest.mark.skipif(not (BUILD / "lib/lv2").exists(), reason="the LV2 plugins are not built")
def test_the_moved_lv2_bundle_loads_through_a_link(prefix):
    Path("linked").mkdir()
    Path("linked/partita.lv2").symlink_to(next(prefix.rglob("partita.lv2")))
    assert b"not found" not in shell("ldd linked/partita.lv2/*.so").stdout
    done = shell("sox a.wav -c 2 in.wav pad 0 0.3; LV2_PATH=$PWD/linked LD_DEBUG=files "
                 "lv2apply -i in.wav -o b.wav -c pitch 12 urn:partita:shifter")
    assert str(BUILD) not in done.stderr.decode()
    assert peak_hz(read("b.wav")[:, 0]) == pytest.approx(880, abs=1)


def test_the_libraries_export_only_what_the_installed_headers_declare(prefix):
    text = "".join(header.read_text() for header in (prefix / "include/partita").iterdir())
    code = re.sub(r"//.*|class [^{;]*;", "", text)
    declared = set(re.findall(r"\w+", code))
    for name in ["model", "formats", "host", "picture"]:
        library = next(prefix.rglob(f"libpartita_{name}.so"))
        symbols = shell(f"nm -DCj --defined-only {library}").stdout.decode().splitlines()
        names = [re.match(r"(?:.* for )?([\w:~]*)", symbol)[1] for symbol in symbols]
        assert names and all(name.startswith("partita::") for name in names)
        assert [name for name in names if set(re.findall(r"\w+", name)) - declared] == []


def test_only_libmodel_holds_the_analysis_and_plugins_link_none_of_the_libraries(prefix):
    holders = [path.name for path in prefix.rglob("*.so")
               if re.search(rb" [tT] partita::analyze\(", shell(f"nm -C {path}").stdout)]
    assert holders == ["libpartita_model.so"]
    assert b"libpartita" not in shell(f"readelf -d {next(prefix.rglob('plugins'))}/*.so").stdout


def test_the_manuals_plugin_builds_from_the_header_alone_and_is_used(prefix):
    page = (ROOT / "docs/plugins.md").read_text()
    Path("include/partita").mkdir(parents=True)
    shutil.copy(prefix / "include/partita/plugin.h", "include/partita")
    Path("jump.c").write_text(re.search(r"```c\n(.*?)```", page, re.DOTALL)[1])
    write("song.wav", [*tone(440, 0.25, amplitude=0.01), *tone(440, 0.25)])
    commands = re.search(r"```sh\n(cc .*?)```", page, re.DOTALL)[1]
    shell(f"export PATH={prefix}/bin:$PATH CPATH=include\n{commands}")
    with h5py.File("song.h5") as model:
        assert model["provenance/estimators"].attrs["onsets"] == b"jump"
        assert model["provenance/parameters"].attrs["onsets.jump.rise"] == 15
        assert model["onsets/time"][:] == pytest.approx([0, 0.25], abs=0.01)

    shutil.copy(prefix / "include/partita/plugin.hpp", "include/partita")
    Path("lowest.cpp").write_text(re.search(r"```cpp\n(.*?)```", page, re.DOTALL)[1])
    shell("c++ -std=c++17 -Wall -Werror -shared -fPIC -Iinclude lowest.cpp -o lowest.so;"
          f"{prefix}/bin/partita plugins --check lowest.so")


def test_a_program_builds_by_find_package_and_by_pkg_config(prefix):
    shell(f"cmake -S '{EXAMPLE}' -B found -G Ninja -DCMAKE_PREFIX_PATH={prefix}; ninja -C found")
    check_example("found/example")
    folder = next(prefix.rglob("pkgconfig"))
    shell(f"export PKG_CONFIG_PATH={folder}; c++ -std=c++20 '{EXAMPLE}/main.cpp' -o plain "
          f"$(pkg-config --cflags --libs partita) -Wl,-rpath,{folder.parent}")
    check_example("./plain")


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=slow)])
def test_a_program_builds_by_fetch_content(whole):
    for part in ["cmake", "platform", "libmodel", "formats", "viewer"]:
        shutil.copytree(ROOT / part, Path("origin", part))
    shutil.copy(ROOT / "CMakeLists.txt", "origin")
    shell("git init -q origin -b main; git -C origin add .;"
          "git -C origin -c user.name=test -c user.email=test@invalid commit -qm test;"
          f"cmake -S '{EXAMPLE}' -B fetched -G Ninja -DPARTITA_GIT_URL=file://$PWD/origin "
          "-DPARTITA_GIT_TAG=main")
    # The whole build compiles the library again, which takes minutes.
    shell("ninja -C fetched -j2" if whole else "ninja -C fetched CMakeFiles/example.dir/main.cpp.o")
    if whole:
        check_example("fetched/example")


def test_the_debian_package_holds_the_installed_tree_and_its_dependencies(prefix):
    shell(f"cpack --config '{BUILD}/CPackConfig.cmake' -B . -D CPACK_DEBIAN_COMPRESSION_TYPE=zstd;"
          "dpkg-deb -x partita_*.deb unpacked; unpacked/usr/bin/partita analyze a.wav -o a.h5")
    packed = {path.relative_to("unpacked/usr") for path in Path("unpacked/usr").rglob("*")}
    assert packed == {path.relative_to(prefix) for path in prefix.rglob("*")}
    assert b"libsndfile1" in shell("dpkg-deb -f partita_*.deb Depends").stdout


def test_every_tool_has_a_manual_page_and_completes(prefix):
    for tool in (prefix / "bin").iterdir():
        assert f".SH NAME\n{tool.name} " in (prefix / f"share/man/man1/{tool.name}.1").read_text()

    def completions(*words):
        return shell(f"source {prefix}/share/bash-completion/completions/partita;"
                     "compopt() { :; };"
                     f"COMP_WORDS=(partita {' '.join(words)}) COMP_CWORD={len(words)};"
                     '_partita partita; echo "${COMPREPLY[@]}"').stdout.decode().split()

    assert completions("syn") == ["synthesize"]
    assert completions("stretch", "--formant") == ["--formant", "--formant-shift"]
    assert completions("analyze", "--set", "peaks.res") == ["peaks.resolution="]
    assert completions("analyze", "--use", "tracking", "=", "m") == ["mq"]
