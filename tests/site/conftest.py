"""Fixtures for the tests of the built site in Chromium. See docs/live.md."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from playwright.sync_api import sync_playwright

from .reader import CHROMIUM, SITE, Reader, launch
from .servers import ROOT, ifmlib_serve, published

REPOSITORY = "https://github.com/someone/book"
JUPYTERHUB = "https://hub.example.edu"


def require(condition, reason):
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def site():
    require((SITE / "index.html").exists(), f"no site in {SITE}: run `jupyter-book build .`")
    return SITE


@pytest.fixture(scope="session")
def node_modules():
    require((ROOT / "node_modules" / "thebe").exists(), "no node_modules: run `npm ci`")
    return ROOT / "node_modules"


@pytest.fixture(scope="package")
def browser():
    found = CHROMIUM and shutil.which(CHROMIUM)
    require(found, "no Chromium: put it on PATH, or name it in IFMLIB_CHROMIUM")
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def reader(browser):
    reader = Reader(browser)
    yield reader
    reader.close()


@pytest.fixture(scope="package")
def site_url(site):
    with published(site) as url:
        yield url


@pytest.fixture(scope="session")
def elsewhere(tmp_path_factory, node_modules):
    """A working directory far from the book, with nothing in it but the npm packages."""
    folder = tmp_path_factory.mktemp("elsewhere")
    (folder / "node_modules").symlink_to(node_modules)
    return folder


@pytest.fixture(scope="package")
def book_server(browser, site, elsewhere):
    with ifmlib_serve(site, "--no-browser", cwd=elsewhere) as server:
        yield server


@pytest.fixture(scope="package")
def sample_server(sample, elsewhere):
    with ifmlib_serve(sample, "--no-browser", cwd=elsewhere) as server:
        yield server


def git(folder, *arguments):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    command = ["git", *author, "-c", "commit.gpgsign=false", *arguments]
    return subprocess.check_output(command, cwd=folder, text=True).strip()


@pytest.fixture(scope="package")
def sample(browser, tmp_path_factory):
    """A book of two short chapters with the real configuration, built as the workflow builds."""
    shared = tmp_path_factory.getbasetemp()
    book = (shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared) / "sample"
    with FileLock(book.with_suffix(".lock")):
        if not (book / "_build" / "html" / "index.html").exists():
            shutil.rmtree(book, ignore_errors=True)
            _build_sample(book)
    return book


def _build_sample(book):
    for name in ("_ext", "_static"):
        shutil.copytree(ROOT / name, book / name)
    for name in (".gitignore", "_config.yml", "references.bib"):
        shutil.copy(ROOT / name, book)
    (book / "chapters").mkdir()
    shutil.copy(Path(__file__).with_name("sample.md"), book / "chapters")
    (book / "chapters" / "welcome.md").write_text("# Welcome\n")
    (book / "_toc.yml").write_text(
        "format: jb-book\nroot: chapters/welcome\n"
        "parts:\n- caption: Part\n  numbered: true\n  chapters:\n  - file: chapters/sample\n"
    )
    git(book, "init", "--quiet")
    git(book, "add", ".")
    git(book, "commit", "--quiet", "--message", "Sample")
    settings = {"REPOSITORY": REPOSITORY, "JUPYTERHUB": JUPYTERHUB, "BINDERHUB": ""}
    build = subprocess.run(
        [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", "."],
        cwd=book,
        env=os.environ | {f"IFMLIB_{name}": value for name, value in settings.items()},
        capture_output=True,
        text=True,
    )
    assert build.returncode == 0, build.stdout + build.stderr
