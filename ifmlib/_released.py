"""Released import paths whose code has moved. Notebooks in students' hands still use them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and the modules that now hold its names. A package comes before its contents.
MOVED = {
    "ifmlib.methods.recover": ["ifmlib.recovery.recover", "ifmlib.recovery.result"],
    "ifmlib.methods.recovery": [],
    "ifmlib.methods.recovery.features": ["ifmlib.recovery.features"],
    "ifmlib.methods.surrogate": ["ifmlib.recovery.surrogate", "ifmlib.recovery.simulated"],
    "ifmlib.records.report": ["ifmlib.cli.report"],
    "ifmlib.serve": ["ifmlib.cli.serve"],
}


class MovedModule(ModuleType):
    """A stand-in for an old module. It imports the new ones only when a name is asked for."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return dir(self)
        if not name.startswith("_"):
            for home in map(import_module, MOVED[self.__name__]):
                if hasattr(home, name):
                    return getattr(home, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        homes = map(import_module, MOVED[self.__name__])
        return sorted({name for home in homes for name in dir(home) if not name.startswith("_")})


def keep_old_paths() -> None:
    """Put a stand-in at each old path."""
    for path in MOVED:
        module = sys.modules[path] = MovedModule(path)
        module.__spec__ = ModuleSpec(path, loader=None)
        package, _, name = path.rpartition(".")
        setattr(import_module(package), name, module)
