"""Where a progress bar shows."""

import sys
from types import SimpleNamespace

import pytest

from ifmlib import progress


@pytest.mark.parametrize("place", ["pipe", "terminal", "notebook"])
def test_a_bar_shows_only_where_someone_watches(place, monkeypatch, capsys):
    shell = SimpleNamespace(kernel=object()) if place == "notebook" else None
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    monkeypatch.setattr(progress, "DELAY", 0)
    assert list(progress.progress("ab", "Reading")) == ["a", "b"]
    with progress.counter("Counting", 2) as bar:
        bar.update()
    shown = capsys.readouterr().err
    assert ["Reading" in shown, "Counting" in shown] == [place != "pipe"] * 2
