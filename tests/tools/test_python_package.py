"""The package as it is delivered: the wheel's files, the stub, the docstrings and the manual."""

import ast
import inspect
import re
import sys
from pathlib import Path

import pytest

import partita
from support import BUILD, ROOT, SAMPLES, shell


def test_the_wheels_files_run_the_main_job_elsewhere():
    shell(f"cmake --install '{BUILD}' --component python --prefix first && mv first moved")
    assert not [path for path in Path("moved").rglob("*") if path.is_symlink()]
    assert list(Path("moved/partita/lib").glob("*ffmpeg*"))
    done = shell(f"PYTHONPATH=$PWD/moved '{sys.executable}' -B "
                 f"'{ROOT}/tests/tools/installed_module.py' moved; partita --version")
    versions = re.findall(r"^partita (\S+)", done.stdout.decode(), re.MULTILINE)
    assert versions == [partita.__version__] * 2
    assert f'\nversion = "{partita.__version__}"\n' in (ROOT / "pyproject.toml").read_text()


def test_the_stub_describes_the_compiled_layer():
    def public(names):
        return {name for name in names if not name.startswith("_")}

    stub = ast.parse((ROOT / "python/partita/_core.pyi").read_text()).body
    defined = {node.name: node for node in stub if hasattr(node, "name")}
    constants = {node.target.id for node in stub if isinstance(node, ast.AnnAssign)}
    assert defined.keys() | constants == public(vars(partita._core))
    for name, node in defined.items():
        compiled = getattr(partita._core, name)
        if isinstance(node, ast.ClassDef):
            assert public(getattr(one, "name", "_") for one in node.body) == public(vars(compiled))
            continue
        with pytest.raises(TypeError, match=f"takes {len(node.args.posonlyargs)} arguments"):
            compiled(*[None] * 99)


def test_everything_public_has_a_docstring():
    public = [getattr(partita, name) for name in partita.__all__ if name != "__version__"]
    public += [member for one in public if inspect.isclass(one)
               for name, member in vars(one).items()
               if not name.startswith("_") and inspect.isfunction(member)]
    assert [one for one in public
            if not one.__doc__ or one.__doc__.startswith(one.__name__ + "(")] == []


@pytest.mark.filterwarnings("error")
def test_the_manuals_examples_run():
    shell(f"sox {SAMPLES}/guit_em9.flac -r 16000 song.flac trim 0 0.8")
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    names = {}
    exec("".join(examples), names)
    assert names["longer"].shape == (1.2 * 16000, 2)
    assert names["mine"].provenance.estimators["onsets"] == "python-jumps"
