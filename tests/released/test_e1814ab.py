"""What commit e1814ab offered keeps working: its names, checks, flags, CSV and worksheets.

These tests and the files in e1814ab/ pass on that commit. If one fails, mend the library.
"""

import csv
import inspect
import json
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ifmlib as ifm
from ifmlib.book import check
from ifmlib.cli import main

KEPT = Path(__file__).with_name("e1814ab")
NAMES = [line for line in (KEPT / "names.txt").read_text().splitlines() if line[0] != "#"]
FLAGS = {
    "recover": "--baseline --date-format --dayfirst --decimal --encoding --initial --jump "
    "--lifetime --missing --monthfirst --no-jumps --no-missing --noise --order --output -o --plot "
    "--scale --sheet --skip --time --time-unit --value",
    "serve": "--no-browser --port",
}


@pytest.mark.parametrize("line", NAMES, ids=lambda line: line.partition("(")[0])
def test_every_call_that_was_valid_still_is(line):
    name, called, parameters = line.rstrip(")").partition("(")
    found = pkgutil.resolve_name(name)
    if not called:
        return
    signature = inspect.signature(found)
    now = [p for p in signature.parameters.values() if p.name != "self"]
    was = parameters.split(", ") if parameters else []
    positional = next((i for i, p in enumerate(was) if p.startswith("*")), len(was))
    assert [p.name for p in now[:positional]] == [p.rstrip("=") for p in was[:positional]]
    assert all(p.kind == p.POSITIONAL_OR_KEYWORD for p in now[:positional])
    assert {p.strip("*=") for p in was} - {""} <= {p.name for p in now}
    required = {p.name for p in now if p.default is p.empty}
    assert required <= {p.lstrip("*") for p in was}


def test_every_way_to_import_a_name_works_in_a_fresh_interpreter(tmp_path):
    code = (
        "import ifmlib; kind = ifmlib.methods.recover.Recovery\n"
        "import ifmlib.methods.surrogate as surrogate; assert surrogate.fit_box\n"
        "from ifmlib.methods.recover import *; assert Recovery is kind\n"
        "from ifmlib.methods.recovery.features import Feature\n"
        "from ifmlib.methods import recover; assert recover.recover is ifmlib.recover\n"
        "from ifmlib import serve; assert serve.run\n"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr


def test_models_keep_their_attributes():
    rod = ifm.Parabolic(ifm.grid(3), a=2, b=[3], c=4, zeta=5, g=6, u0=7, scheme="euler")
    assert (rod.a, rod.b, rod.c, rod.zeta, rod.g, rod.u0) == (2, [3], 4, 5, 6, 7)
    assert (rod.scheme, rod.volume, rod.mass.tolist()) == ("euler", 1, [0.25, 0.5, 0.25])
    assert rod.nodes.tolist() == rod.mesh.p.tolist() == [[0, 0.5, 1]]
    box = ifm.WellMixed(1, 2, 3)
    assert (box.decay, box.volume, box.initial) == (1, 2, 3)


@pytest.mark.parametrize("name", (KEPT / "checks.txt").read_text().split())
def test_every_check_keeps_its_name(name):
    assert "pass the function itself" in check(name, None).message


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_still_offered(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(FLAGS[command].split()) <= set(re.findall(r"-[\w-]+", capsys.readouterr().out))


@pytest.mark.parametrize(
    ("times", "options", "columns"),
    [
        (np.arange(20), [], ["when"]),
        (np.datetime64("2024-01-01") + np.arange(20), ["--time-unit=day"], ["when", "time (days)"]),
    ],
    ids=["numbers", "dates"],
)
def test_the_csv_begins_with_the_same_columns(times, options, columns, tmp_path):
    record, output = tmp_path / "tank.csv", tmp_path / "source.csv"
    record.write_text("when,level\n" + "".join(f"{t},{3 * i}\n" for i, t in enumerate(times)))
    assert main(["recover", str(record), "--lifetime=inf", "-o", str(output), *options]) == 0
    header, *rows = csv.reader(output.read_text(encoding="utf-8").splitlines())
    columns = [*columns, "level", "fitted", "source", "lower", "upper"]
    assert header[: len(columns)] == columns
    assert [row[0] for row in rows] == [str(t) if options else f"{t}.0" for t in times]
    assert [float(row[columns.index("source")]) for row in rows] == pytest.approx([3] * 20)


def code_cells(name):
    cells = json.loads((KEPT / name).read_text(encoding="utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def test_a_worksheet_runs_and_marks_a_students_answers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, verdicts = {"__name__": "__main__"}, []

    def work(answers):
        for source in code_cells("simulator.ipynb"):
            if source.startswith("check("):
                exec(answers, names)
                verdicts.append(eval(source, names))
            else:
                exec(source, names)

    work("")
    assert [verdict.attempted for verdict in verdicts] == [False] * 4
    work((KEPT / "simulator-answers.txt").read_text(encoding="utf-8"))
    assert [verdict.passed for verdict in verdicts[4:]] == [True] * 4
