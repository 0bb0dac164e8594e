"""Every exercise of every chapter, from the source: `pytest -k tikhonov` runs one chapter."""

import ast
import runpy
from functools import cache
from pathlib import Path

import pytest

from _ext.outline import read_outline
from ifmlib.book import check

CHAPTERS = Path(__file__).parents[2] / "chapters"
WRONG_ANSWERS = Path(__file__).parent / "wrong_answers"
NUMBERED = [
    "problem",
    "well-posedness",
    "tikhonov",
    "adjoint",
    "volterra",
    "feedback",
    "experiments",
    "choosing",
    "jumps",
    "simulator",
    "measurements",
]

OUTLINES = {path.stem: read_outline(path) for path in sorted(CHAPTERS.glob("*.md"))}
CHECKED = [
    pytest.param(page, exercise, id=f"{page}:{label}")
    for page, outline in OUTLINES.items()
    for label, exercise in outline.exercises.items()
    if exercise.checks
]
CHECKS = [
    (page, name)
    for page, outline in OUTLINES.items()
    for exercise in outline.exercises.values()
    for name in exercise.checks
]


@pytest.fixture(autouse=True)
def outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@cache
def set_up(page):
    names = {"__name__": "__main__"}
    for cell in OUTLINES[page].set_up:
        exec(cell.source, names)
    return names


def verdicts(page, sources):
    """Run the sources after the chapter's set-up cells alone, and collect what `check` says."""
    assert "check" in set_up(page), "no thebe-init cell imports check"
    collected = []

    def recording_check(*arguments):
        collected.append(check(*arguments))
        return collected[-1]

    names = set_up(page) | {"check": recording_check}
    for source in sources:
        exec(source, names)
    return collected


def wrong_answers(page):
    return runpy.run_path(str(WRONG_ANSWERS / f"{page.replace('-', '_')}.py"))["WRONG"]


@pytest.mark.parametrize("page", NUMBERED)
def test_chapter_has_six_solved_exercises_and_half_check_themselves(page):
    exercises = OUTLINES[page].exercises
    assert len(exercises) >= 6
    assert [label for label, exercise in exercises.items() if not exercise.solved] == []
    assert 2 * sum(bool(exercise.checks) for exercise in exercises.values()) >= len(exercises)


def test_no_two_exercises_share_a_check():
    names = [name for _, name in CHECKS]
    assert [name for name in names if names.count(name) > 1] == []


@pytest.mark.parametrize(("page", "exercise"), CHECKED)
def test_solution_passes(page, exercise):
    given = [cell.source for cell in exercise.statement if "check" not in cell.tags]
    checks = [cell.source for cell in exercise.statement if "check" in cell.tags]
    results = verdicts(page, [*given, exercise.model_answer, *checks])
    assert len(results) == len(exercise.checks)
    for verdict in results:
        assert verdict, verdict.message


@pytest.mark.parametrize(("page", "exercise"), CHECKED)
def test_starter_gets_the_calm_message(page, exercise):
    assert any("starter" in cell.tags for cell in exercise.statement)
    results = verdicts(page, [cell.source for cell in exercise.statement])
    assert len(results) == len(exercise.checks)
    for verdict in results:
        assert not verdict
        assert not verdict.attempted, verdict.message


@pytest.mark.parametrize(("page", "name"), CHECKS)
def test_typical_wrong_answer_is_told_what_is_off(page, name):
    answer, words = wrong_answers(page)[name]
    verdict = check(name, answer)
    assert not verdict
    assert verdict.attempted
    assert words
    assert words in verdict.message


@pytest.mark.parametrize("page", NUMBERED)
def test_explorers_and_statements_need_only_the_set_up(page):
    """These are the cells that a worksheet can hold. tests/site runs the built worksheets."""
    cells = [cell for cell in OUTLINES[page].cells if "explorer" in cell.tags or cell.exercise]
    given = [cell for cell in cells if not cell.in_solution]
    results = verdicts(page, [cell.source for cell in given])
    assert len(results) == sum(len(cell.checks) for cell in given)


def names_bound(tree):
    for node in ast.walk(tree):
        match node:
            case ast.Name(id=name, ctx=ast.Store()) | ast.arg(arg=name):
                yield name
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                yield name
            case ast.alias():
                yield (node.asname or node.name).partition(".")[0]


@pytest.mark.parametrize("page", NUMBERED)
def test_chapter_needs_no_name_from_a_solution(page):
    """Otherwise its notebook would fail in the edition without solutions."""
    cells = OUTLINES[page].cells
    inside = ast.parse("\n".join(cell.source for cell in cells if cell.in_solution))
    outside = ast.parse("\n".join(cell.source for cell in cells if not cell.in_solution))
    used = {node.id for node in ast.walk(outside) if isinstance(node, ast.Name)}
    assert used & (set(names_bound(inside)) - set(names_bound(outside))) == set()
