"""The setting `book_solutions: false`, which publishes the book without its solutions.

The solutions are still read and run. So both editions number everything alike, switching runs
nothing again, and the instructor's notebooks are made in either. They are cut as pages are written.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError
from sphinx.util.typing import ExtensionMetadata
from sphinx_exercise.nodes import solution_node

_MARK = ".without-solutions"

# Sphinx adds to these and never takes away, so they would keep what an earlier build put there.
_LEFTOVERS = ["_sources", "_images", "_downloads", "reports", "searchindex.js", ".buildinfo"]
_LEFTOVERS += ["**/*.html", "**/*.ipynb", "*.pdf", "*.png", "*.tex"]

_SOLUTION = re.compile(
    r"""
    ^[ \t]* (?: `{3,} | :{3,} ) \{solution-start\} .*?
    ^[ \t]* (?P<last> `{3,} | :{3,} ) \{solution-end\} \s*? ^[ \t]* (?P=last) [ \t]*$ \n*
    |
    ^[ \t]* (?P<fence> `{3,} | :{3,} ) \{solution\} .*? ^[ \t]* (?P=fence) [ \t]*$ \n*
    """,
    re.MULTILINE | re.DOTALL | re.VERBOSE,
)


def without_solutions(source: str) -> str:
    """Return MyST source with every solution cut out."""
    source = _SOLUTION.sub("", source)
    if re.search(r"(`{3,}|:{3,})\s*\{solution", source):
        raise ValueError("source has a solution whose end cannot be found, so it cannot be cut.")
    return source


def has_solutions(folder: Path) -> bool:
    """Say whether the last build into `folder` was of the edition with solutions."""
    return not (folder / _MARK).exists()


def _clear_other_edition(app: Sphinx, config: Config) -> None:
    # Sphinx reads every string but "0" as true: a quoted "false" would publish the solutions.
    given = config.overrides.get("book_solutions", True)
    if given not in (True, False, "0", "1"):
        raise ConfigError(f"book_solutions must be true or false, without quotes, not {given!r}.")

    folder = Path(app.outdir)
    if has_solutions(folder) == config.book_solutions:
        return
    for path in [path for pattern in _LEFTOVERS for path in folder.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    if config.book_solutions:
        (folder / _MARK).unlink()
    else:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARK).touch()


def _cut_from_page(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if not (app.config.book_solutions or doctree.get("keep_solutions")):
        for solution in list(doctree.findall(solution_node)):
            solution.parent.remove(solution)


def _cut_from_sources(app: Sphinx, error: Exception | None) -> None:
    if app.config.book_solutions:
        return
    sources = Path(app.outdir, "_sources")
    for path in sources.rglob("*.md*"):
        path.write_text(without_solutions(path.read_text("utf-8")), "utf-8")
    # The theme copies executed notebooks here when it is asked for launch buttons.
    for path in list(sources.rglob("*.ipynb")):
        path.unlink()


def setup(app: Sphinx) -> ExtensionMetadata:
    """Register the setting with Sphinx."""
    app.add_config_value("book_solutions", True, "html", bool)
    app.connect("config-inited", _clear_other_edition)
    app.connect("doctree-resolved", _cut_from_page, priority=100)
    app.connect("build-finished", _cut_from_sources)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
