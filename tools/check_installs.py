"""Installs the last commit as a user would, in clean environments outside the checkout, and runs it there."""

import argparse
import os
import subprocess
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ROUTES = ("wheel", "lowest", "git")


def run(folder: Path, *command: str | Path, path: Path | None = None) -> None:
    """`path` takes the place of the whole search path."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if path is not None:
        environment = {name: value for name, value in environment.items() if name not in ("CC", "CXX")}
        environment["PATH"] = str(path)
    subprocess.run(command, cwd=folder, env=environment, check=True)


def environment_with(folder: Path, *requirements: str | Path, has_compiler: bool = True) -> Path:
    """The Python of a new virtual environment."""
    venv.create(folder, with_pip=True)
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements]
    if has_compiler:
        run(folder, *install)
    else:
        run(folder, *install, "--only-binary=:all:", path=python.parent)
    return python


def wheel_from_sdist(folder: Path) -> Path:
    run(folder, "git", "clone", "--quiet", ROOT, "clone")
    # With no flag, `build` makes the sdist and then the wheel from it.
    run(folder, environment_with(folder / "builder", "build"), "-m", "build", "--quiet", "--outdir", "dist", "clone")
    return next((folder / "dist").glob("*.whl"))


def lowest_dependencies() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def check(folder: Path, *requirements: str | Path, has_compiler: bool = False) -> None:
    print(f"Installing {' '.join(map(str, requirements))}", flush=True)
    python = environment_with(folder, *requirements, has_compiler=has_compiler)
    for script in (ROOT / "examples" / "dispatch.py", ROOT / "tools" / "check_installed.py"):
        run(folder, python, script, path=python.parent)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=ROUTES)
    parser.add_argument("--wheel", type=Path, help="check this wheel, in place of one built from the sdist")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        wheel = arguments.wheel and arguments.wheel.resolve(strict=True)
        for route in arguments.routes:
            if route == "git":
                check(folder / route, f"git+{ROOT.as_uri()}", has_compiler=True)
            else:
                wheel = wheel or wheel_from_sdist(folder)
                check(folder / route, wheel, *(lowest_dependencies() if route == "lowest" else []))


if __name__ == "__main__":
    main()
