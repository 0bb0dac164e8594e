"""Notebooks, worksheets, grading, the edition without solutions and the PDF, on a small book."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import nbformat
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from jupyter_book.sphinx import build_sphinx

from _ext.solutions import without_solutions

ROOT = Path(__file__).parents[2]
SECRET = "zanzibar"  # This word is in the small book's solutions, and nowhere else.


def build(book, builder="html", **settings):
    """Build with the real book's configuration, as `jupyter-book build -W` does."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    config["sphinx"]["config"].update(settings)
    config["bibtex_bibfiles"] = ["references.bib"]
    (book / "_config.yml").write_text(yaml.safe_dump(config), "utf-8")
    with mock.patch.dict(os.environ), mock.patch.object(sys, "path", list(sys.path)):
        outcome = build_sphinx(
            book,
            book / "_build" / builder,
            builder=builder,
            noconfig=True,
            path_config=book / "_config.yml",
            confoverrides={
                "external_toc_path": str(book / "_toc.yml"),
                "latex_individualpages": False,
            },
            warningiserror=True,
            quiet=True,
        )
    if isinstance(outcome, Exception):
        raise outcome
    assert outcome == 0
    return book / "_build" / builder


@pytest.fixture(scope="module")
def first_build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    shutil.copytree(Path(__file__).with_name("small_book"), folder / "book")
    for name in ("_ext", "_static"):
        shutil.copytree(ROOT / name, folder / "book" / name)
    build(folder / "book")
    return shutil.copytree(folder / "book", folder / "as-built")


@pytest.fixture
def book(first_build):
    """The small book after one full build, in the place where it was built."""
    shutil.rmtree(first_build.with_name("book"))
    return shutil.copytree(first_build, first_build.with_name("book"))


def cells(path, kind):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


def text(book, folder):
    return "\n".join(cells(book / "_build/html" / folder / "practice.ipynb", "markdown"))


def run(path):
    names = {}
    for source in cells(path, "code"):
        exec(source, names)
    return names


def files_with_solutions(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    found = (path for path in files if SECRET.encode() in path.read_bytes().lower())
    return {path.relative_to(folder).as_posix() for path in found}


def test_notebook_reads_without_myst(first_build):
    notebook = text(first_build, "notebooks")
    assert "# 2. Practice" in notebook
    assert "Theory proves Lemma 1.1, after [1]. The height is 42" in notebook
    assert r"a *star* \* costs \\$2." in notebook
    assert "```python\ndef twice(x):\n    return x + x\n```" in notebook
    assert "**Fig. 2.1** How steep is $y$?" in notebook
    assert "### Exercise 2.1 (Doubling)" in notebook
    assert r"$$y' = 2 \tag{2.2}$$" in notebook
    assert "[1] Anne Nobody. An invented treatise." in notebook
    assert not re.search(r"\}`|:::|```\{", notebook)


def test_notebook_runs_with_the_cells_that_the_site_removes(first_build):
    assert run(first_build / "_build/html/notebooks/practice.ipynb")["double"](4) == 8


def test_worksheet_quotes_what_its_exercises_need_and_no_more(first_build):
    worksheet = text(first_build, "worksheets")
    assert "Needs (1.2)" in worksheet
    assert "> **Lemma 1.1** (Growth of $y$)" in worksheet
    sentence = (
        "> Let $x$ be a length. Its double is\n>\n"
        r"> $$\begin{aligned} y &= 2x \\ &= x + x, \end{aligned} \tag{1.1}$$"
        "\n>\n> where $y$ is a length too."
    )
    assert sentence in worksheet
    assert "<summary>Hint</summary>" in worksheet
    assert "beside the point" not in worksheet
    assert "Subtract" not in worksheet


def test_worksheet_has_starters_checks_and_named_explorers(first_build):
    folder = first_build / "_build/html/worksheets"
    names = run(folder / "practice.ipynb")
    assert "foldedplot" in names
    assert "height" not in names
    assert not names["check"]("small-book-double", names["double"]).attempted
    assert files_with_solutions(folder) == set()


def test_pages_link_only_what_exists(first_build):
    site = first_build / "_build/html"
    practice = (site / "chapters/practice.html").read_text("utf-8")
    assert practice.count('href="../notebooks/practice.ipynb"') == 2  # In the menu and the text.
    assert practice.count('href="../worksheets/practice.ipynb"') == 2
    assert "book.pdf" not in practice
    assert ".ipynb" not in (site / "chapters/theory.html").read_text("utf-8")
    assert not [path for path in site.rglob("*.ipynb") if "nbgrader" in path.read_text("utf-8")]


def test_an_edit_to_one_chapter_reaches_the_pages_and_notebooks_of_another(book):
    theory = book / "chapters/theory.md"
    source = theory.read_text("utf-8").replace("y > x.", "y \\ge x.")
    theory.write_text(source.replace("Let $x$", "$$\n0 = 0\n$$ (eq-new)\n\nLet $x$"), "utf-8")
    stale = book / "_build/html/worksheets/removed.ipynb"
    stale.write_text("{}")
    site = build(book)
    assert "Needs (1.3)" in text(book, "notebooks")
    assert r"$$y \ge x. \tag{1.3}$$" in text(book, "worksheets")
    assert ">(1.3)<" in (site / "chapters/practice.html").read_text("utf-8")
    assert not stale.exists()


def test_a_new_edition_merges_into_a_copy_that_a_student_has_saved(book, tmp_path):
    published = book / "_build/html/notebooks/practice.ipynb"
    shutil.copy(published, tmp_path / "old")
    copy = nbformat.read(published, 4)
    copy.cells[-1].source += "\n\nA note of mine."
    nbformat.write(copy, tmp_path / "mine")
    chapter = book / "chapters/practice.md"
    new_cell = "```{code-cell} ipython3\ninserted = 1\n```\n\n```{code-cell}"
    chapter.write_text(chapter.read_text("utf-8").replace("```{code-cell}", new_cell, 1), "utf-8")
    build(book)

    subprocess.run(["git", "merge-file", "mine", "old", published], cwd=tmp_path, check=True)
    assert "inserted = 1" in cells(tmp_path / "mine", "code")
    merged = nbformat.read(tmp_path / "mine", 4).cells
    assert merged[-1] == copy.cells[-1]


def test_nbgrader_marks_a_right_and_a_wrong_submission(first_build, tmp_path):
    def nbgrader(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    shutil.copytree(first_build / "_build/nbgrader/source", tmp_path / "source")
    assert run(tmp_path / "source/practice/practice.ipynb")["verdict"]

    nbgrader("generate_assignment", "practice")
    assert files_with_solutions(tmp_path / "release") == set()
    released = (tmp_path / "release/practice/practice.ipynb").read_text("utf-8")
    assert "Return y." in released
    # A right answer keeps its marks though it warns, which nbgrader by itself would count as wrong.
    right = "import warnings; warnings.warn('careful'); return x + x"
    for student, answer in {"right": right, "wrong": "return x * x"}.items():
        path = tmp_path / "submitted" / student / "practice/practice.ipynb"
        path.parent.mkdir(parents=True)
        path.write_text(released.replace("raise NotImplementedError()", answer), "utf-8")
    nbgrader("autograde", "practice")
    nbgrader("export")

    with (tmp_path / "grades.csv").open() as grades:
        rows = {row["student_id"]: row for row in csv.DictReader(grades)}
    assert {name: float(row["score"]) for name, row in rows.items()} == {"right": 2, "wrong": 0}
    assert float(rows["right"]["max_score"]) == 3  # One point is for the written answer.


def test_one_setting_leaves_no_solution_behind_and_can_be_undone(book):
    site, latex = book / "_build/html", build(book, "latex")
    (latex / "book.pdf").write_text(SECRET)
    shutil.copy(latex / "book.pdf", site)
    everywhere = {
        "chapters/practice.html",
        "_sources/chapters/practice.md",
        "notebooks/practice.ipynb",
        "searchindex.js",
    }
    assert files_with_solutions(site) >= everywhere
    figures = len(list(latex.glob("*.pdf"))) - 1

    build(book, book_solutions=False)
    assert files_with_solutions(site) == set()
    page = (site / "chapters/practice.html").read_text("utf-8")
    assert "Steepness" in page
    assert "book.pdf" not in page
    assert "ex-steep" in (site / "_sources/chapters/practice.md").read_text("utf-8")
    assert r"\tag{2.2}" in text(book, "notebooks")  # As in the full edition.
    assert "double" in run(site / "notebooks/practice.ipynb")
    assert files_with_solutions(book / "_build/nbgrader")

    build(book, "latex", book_solutions=False)
    assert files_with_solutions(latex) == set()
    assert len(list(latex.glob("*.pdf"))) == figures - 1

    assert files_with_solutions(build(book)) == everywhere


def test_a_quoted_false_is_refused(book):
    with pytest.raises(Exception, match="book_solutions must be true or false"):
        build(book, book_solutions="false")


GATED = "{0}{{solution-start}} ex\n:class: dropdown\n{0}\n\n{1}\n\n{0}{{solution-end}}\n{0}\n\n"
PLAIN = "{0}{0}{{solution}} ex\n{1}\n{0}{0}\n\n"


@given(
    st.lists(
        st.tuples(
            st.sampled_from([GATED, PLAIN]),
            st.sampled_from(["```", ":::", "````"]),
            st.sampled_from([SECRET, f"```python\n{SECRET}\n```", f":::{{note}}\n{SECRET}\n:::"]),
        )
    )
)
def test_cutting_solutions_keeps_all_the_rest(solutions):
    source = "".join(f"Kept.\n\n{form.format(fence, body)}" for form, fence, body in solutions)
    assert without_solutions(source) == "Kept.\n\n" * len(solutions)


def test_a_solution_with_no_end_is_refused():
    with pytest.raises(ValueError, match="whose end cannot be found"):
        without_solutions("```{solution-start} ex\n```\n\nThe answer.\n")


@pytest.mark.skipif(
    not all(map(shutil.which, ["make", "latexmk", "xelatex", "xindy", "pdftotext"])),
    reason="no TeX: see docs/printing.md",
)
def test_pdf_holds_the_book_and_the_site_links_it(book):
    listing, rows = f"# {'x' * 98}\n" * 90, f"| a | {'long words ' * 20}|\n" * 40
    with (book / "chapters/theory.md").open("a", encoding="utf-8") as theory:
        theory.write(f"\n:::{{note}}\n```python\n{listing}# the last of many lines\n```\n:::\n")
        theory.write(f"\n| a | b |\n|---|---|\n{rows}| a | the last of many rows |\n")
    latex = build(book, "latex")
    made = subprocess.run(["make", "all-pdf"], cwd=latex, capture_output=True, errors="replace")
    assert made.returncode == 0, made.stdout[-3000:]
    log = (latex / "book.log").read_text("utf-8", errors="replace")
    # A listing that is split over pages overshoots by about 3 pt, which is less than a line.
    assert not re.findall(r"Overfull \\hbox.*|Overfull \\vbox \(\d\d.*|There were .*", log)

    printed = subprocess.check_output(["pdftotext", "book.pdf", "-"], cwd=latex, encoding="utf-8")
    printed = " ".join(printed.split())
    for words in [
        "Sums & products",
        "Lemma 1.1 (Growth of",
        "Proof. Subtract",
        "δ ≤ 10",
        "(A1)",
        "An entry of the reference.",
        "the last of many lines",
        "the last of many rows",
        "α ≈ 42",
        "Slope: 3",
        "Exercise 2.1 (Doubling)",
        "Needs Fig. 2.1 and Exercise 2.1",
        "The zanzibar method",
        "An invented treatise",
        "Hölder stability, ",
    ]:
        assert words in printed
    assert "foldedplot" not in printed

    site = build(book)
    assert (site / "book.pdf").read_bytes() == (latex / "book.pdf").read_bytes()
    for page in site.glob("chapters/*.html"):
        assert 'href="../book.pdf"' in page.read_text("utf-8")
