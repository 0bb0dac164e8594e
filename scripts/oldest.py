"""Print each dependency of ifmlib, pinned to its lower bound. `./run oldest` installs them."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    for requirement in project["project"]["dependencies"]:
        print(requirement.replace(">=", "=="))
