"""What a build runs again, on a two-page book with this book's settings."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = """---
jupytext: {{text_representation: {{extension: .md, format_name: myst}}}}
kernelspec: {{display_name: Python 3, language: python, name: python3}}
---
# A page

```{{code-cell}} ipython3
{}
```
"""


def test_edits_show_in_the_next_build_and_a_failing_cell_fails_it(tmp_path):
    for folder in ("ifmlib", "_ext", "_static"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in ("_config.yml", "references.bib"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: one\nchapters: [{file: two}]")
    (tmp_path / "ifmlib/probe.py").write_text("WORD = 'aardvark'")
    (tmp_path / "one.md").write_text(PAGE.format("from ifmlib.probe import WORD\nprint(WORD)"))
    (tmp_path / "two.md").write_text(PAGE.format("1 / 2"))

    def build():
        command = [shutil.which("jupyter-book", path=Path(sys.executable).parent), "build", "."]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        ran = [
            name
            for name in ("one", "two")
            for _ in range(done.stdout.count(f"{name}.md: Executing"))
        ]
        return done.returncode, ran

    page = tmp_path / "_build/html/one.html"
    assert build() == (0, ["one", "two"])
    assert "aardvark" in page.read_text()

    (tmp_path / "ifmlib/probe.py").write_text("WORD = 'zebra'")
    assert build() == (0, ["one", "two"])
    assert "zebra" in page.read_text()

    (tmp_path / "two.md").write_text(PAGE.format("1 / 0"))
    status, ran = build()
    assert status != 0
    assert ran == ["two"]
