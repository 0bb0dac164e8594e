"""The settings, scripts and pins behind publishing. These need no browser."""

import base64
import hashlib
import io
import json
import re
import subprocess

import pytest
import yaml
from sphinx.application import Sphinx
from sphinx.errors import ConfigError
from sphinx.util.docutils import docutils_namespace

from _ext.live import NOTEBOOK_BRANCH

from .conftest import REPOSITORY, git
from .servers import ROOT

PAGE = """---
file_format: mystnb
kernelspec: {name: python3}
---
# Title
```{code-cell} python
1
```
"""
CONFIGURATION = """
extensions = ["myst_nb", "_ext.live"]
exclude_patterns = ["_build"]
html_theme = "basic"
nb_execution_mode = "off"
"""


@pytest.fixture
def book(tmp_path):
    book = tmp_path / "book"
    book.mkdir()
    (book / "index.md").write_text(PAGE)
    (book / "conf.py").write_text(CONFIGURATION)
    git(book, "init", "--quiet")
    commit(book)
    return book


def commit(book):
    git(book, "add", "index.md")
    git(book, "commit", "--quiet", "--allow-empty", "--message", "A change")
    return git(book, "rev-parse", "HEAD")


@pytest.fixture
def build(book, monkeypatch):
    def build(**settings):
        for name in ("repository", "binderhub", "jupyterhub"):
            monkeypatch.setenv(f"IFMLIB_{name.upper()}", settings.get(name, ""))
        out, warnings = book / "_build" / "html", io.StringIO()
        with docutils_namespace():
            Sphinx(book, book, out, out / "doctrees", "html", status=None, warning=warnings).build()
        bar = re.search('<div class="live-bar".*?</div>', (out / "index.html").read_text())
        return bar[0], warnings.getvalue()

    return build


def test_links_follow_the_setting_and_the_commit_from_build_to_build(book, build):
    assert "http" not in build()[0]
    for spelling in (REPOSITORY, f"{REPOSITORY}.git", "someone/book/"):
        head = commit(book)
        bar, warnings = build(repository=spelling)
        assert f'data-binder="https://mybinder.org/build/gh/someone/book/{head}"' in bar
        assert f'href="https://mybinder.org/v2/gh/someone/book/{head}?urlpath=' in bar
        assert "JupyterHub" not in bar
        assert "uncommitted" not in warnings
    assert "http" not in build()[0]


def test_a_book_that_differs_from_its_commit_is_warned_of(book, build):
    (book / "index.md").write_text(PAGE + "\nMore.\n")
    assert "uncommitted changes" in build(repository=REPOSITORY)[1]


def test_a_book_outside_git_cannot_name_a_repository(book, build):
    (book / ".git").rename(book / "not-git")
    with pytest.raises(ConfigError, match="built from a git commit"):
        build(repository=REPOSITORY)


@pytest.mark.parametrize(
    "setting",
    [
        {"repository": "https://example.org/someone/book"},
        {"repository": "book"},
        {"repository": 'someone/book" title="'},
        {"jupyterhub": "hub.example.edu"},
    ],
)
def test_a_bad_setting_is_named(build, setting):
    with pytest.raises(ConfigError, match=f"IFMLIB_{next(iter(setting)).upper()} must"):
        build(**setting)


def test_the_notebook_branch_only_grows_and_holds_only_notebooks(book, tmp_path):
    origin, site = tmp_path / "origin", book / "_build" / "html"
    git(tmp_path, "init", "--quiet", "--bare", origin)
    git(book, "remote", "add", "origin", origin)
    git(book, "config", "user.name", "Test")
    git(book, "config", "user.email", "test@example.org")
    files = ["notebooks/a.ipynb", "worksheets/a.ipynb"]
    for text in ("first", "second", "second"):
        for name in (*files, "chapters/a.html"):
            (site / name).parent.mkdir(parents=True, exist_ok=True)
            (site / name).write_text(text)
        subprocess.run([ROOT / ".github" / "push-notebooks"], cwd=book, check=True)

    assert git(origin, "ls-tree", "-r", "--name-only", NOTEBOOK_BRANCH).split() == files
    assert git(origin, "rev-list", "--count", NOTEBOOK_BRANCH) == "2"
    assert git(origin, "show", f"{NOTEBOOK_BRANCH}~:{files[0]}") == "first"
    assert git(book, "status", "--porcelain", "--untracked-files=no") == ""


def test_the_cdn_is_asked_for_the_very_files_that_are_tested(node_modules):
    script = (ROOT / "_static" / "live-kernel.js").read_text("utf-8")
    pins = re.findall(
        r'name: "(.+)", version: "(.+)", file: "(.+)",\s+digest: "sha384-(.+)"', script
    )
    versions = json.loads((ROOT / "package.json").read_text())["dependencies"]
    assert {name: version for name, version, *_ in pins} == versions
    for name, _, file, digest in pins:
        content = (node_modules / name / file).read_bytes()
        assert base64.b64decode(digest) == hashlib.sha384(content).digest()


def test_the_workflow_runs_ci_which_installs_the_tex_packages_that_the_manual_lists():
    workflow = yaml.safe_load((ROOT / ".github" / "workflows" / "publish.yml").read_text())
    commands = " ".join(step.get("run", "") for step in workflow["jobs"]["build"]["steps"])
    manual = (ROOT / "docs" / "printing.md").read_text("utf-8")
    listed = set(re.findall(r"\b(?:texlive-[\w-]+|fonts-[\w-]+|latexmk|xindy)\b", manual))
    assert listed
    assert ".ci/run" in commands
    assert listed <= set(re.findall(r"[\w-]+", (ROOT / ".ci" / "run").read_text()))
