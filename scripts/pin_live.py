"""Write _ext/pins.json: the size and digest of each outside file that "Go live" needs.

Run `npm ci`, and then, with an unpacked release of Pyodide: python scripts/pin_live.py FOLDER
"""

import hashlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
EDITOR = {"thebe": ["lib/index.js", "lib/thebe.css"], "requirejs": ["require.js"]}
CORE = ["pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip"]
PACKAGES = ["ipython", "matplotlib", "scipy"]  # taken from Pyodide, with what they depend on
# The rest of what ifmlib imports. Thebe draws the widgets, so their own front ends are left out.
WHEELS = [
    "charset-normalizer==3.5.3",
    "comm==0.2.3",
    "et-xmlfile==2.0.0",
    "ipywidgets==8.1.9",
    "openpyxl==3.1.5",
    "scikit-fem==12.0.2",
    "tqdm==4.70.2",
]


def pin(path: Path, origin: str) -> dict[str, Any]:
    content = path.read_bytes()
    digest = hashlib.sha256(content).hexdigest()
    return {"name": path.name, "origin": origin, "size": len(content), "sha256": digest}


def with_dependencies(names: list[str], packages: dict[str, Any]) -> dict[str, Any]:
    found = {}
    for name in (name.replace("_", "-") for name in names):
        found |= {name: packages[name]} | with_dependencies(packages[name]["depends"], packages)
    return dict(sorted(found.items()))


def wheel(requirement: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        pure = ["--no-deps", "--only-binary=:all:", "--platform=any"]
        command = [sys.executable, "-m", "pip", "download", *pure, "--dest", folder, requirement]
        subprocess.run(command, check=True)
        return pin(next(Path(folder).iterdir()), requirement)


def main(release: Path) -> None:
    lock = json.loads((release / "pyodide-lock.json").read_text("utf-8"))
    lock["packages"] = with_dependencies(PACKAGES, lock["packages"])
    names = [*CORE, *(package["file_name"] for package in lock["packages"].values())]
    versions = json.loads((ROOT / "package.json").read_text("utf-8"))["dependencies"]
    pins = {
        "editor": [
            pin(ROOT / "node_modules" / package / file, f"npm/{package}@{versions[package]}/{file}")
            for package, files in EDITOR.items()
            for file in files
        ],
        "runtime": [
            pin(release / name, f"pyodide/v{lock['info']['version']}/full/{name}") for name in names
        ],
        "wheels": [wheel(requirement) for requirement in WHEELS],
        "lock": lock,
    }
    (ROOT / "_ext" / "pins.json").write_text(json.dumps(pins, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
