"""The package as a user gets it: its public names, its imports and its wheel."""

import inspect
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import ifmlib as ifm

ROOT = Path(__file__).parents[1]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (ifm, ifm.norms, ifm.problems)
    for name in module.__all__
    if inspect.isclass(getattr(module, name)) or inspect.isfunction(getattr(module, name))
}
PUBLIC |= {
    f"{owner}.{name}": method
    for owner, kind in PUBLIC.items()
    for name, method in inspect.getmembers(kind, inspect.isfunction)
    if not name.startswith("_")
}


def python(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example(name):
    assert ">>>" in inspect.getdoc(PUBLIC[name])


def test_importing_loads_no_plotting_widget_or_sphinx_code(tmp_path):
    loaded = python("import sys, ifmlib; print(*sys.modules)", tmp_path).split()
    assert not {"matplotlib", "ipywidgets", "IPython", "sphinx", "ifmlib.book"} & set(loaded)


def test_the_wheel_ships_types_and_data_and_runs_the_readme_example(tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    assert {path.name for path in tmp_path.iterdir() if path.suffix == ""} == {"ifmlib"}
    assert (tmp_path / "ifmlib/py.typed").exists()
    assert (tmp_path / "ifmlib/book/data/cfc11.csv").exists()
    needs = next(tmp_path.glob("*.dist-info/METADATA")).read_text(encoding="utf-8").lower()
    assert not re.search(r"requires-dist: (sphinx|jupyter|myst)", needs)

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    jumps, where = python(f"{example}\nprint(ifm.__file__)", tmp_path).splitlines()
    assert jumps == "[0.3 0.7]"
    assert Path(where).is_relative_to(tmp_path)
