"""The `ifmlib` command: its arguments, its report on a record, and `serve`."""

from ifmlib.cli.command import main

__all__ = ["main"]
