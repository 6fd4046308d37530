"""Set up an environment in .venv, then run the demo, the tests or the checks.

python run.py demo | test [pytest arguments] | check
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
TASKS = {
    "demo": (".", ["benchmarks.demo"]),
    "test": (".[dev]", ["pytest -n 2 --dist worksteal"]),
    "check": (".[dev]", ["ruff check", "ruff format --check", "mypy", "lint-imports"]),
}


def call(tool: str, *arguments: str) -> None:
    # import-linter has a script, and no module to run.
    start = [PYTHON.with_name(tool)] if tool == "lint-imports" else [PYTHON, "-m", tool]
    # Python must keep what it compiles: the install compiles nothing, to save minutes.
    variables = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    if code := subprocess.call([*start, *arguments], cwd=ROOT, env=variables):
        sys.exit(code)


def install(requirement: str) -> None:
    """Install, unless that has been done since pyproject.toml last changed."""
    stamp = ENVIRONMENT / f"installed{requirement}.txt"
    wanted = (ROOT / "pyproject.toml").read_bytes()
    if not (stamp.exists() and stamp.read_bytes() == wanted):
        print(f"Installing {requirement} into .venv", flush=True)
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        options = ["--quiet", "--disable-pip-version-check", "--no-compile"]
        call("pip", "install", *options, "-e", requirement)
        stamp.write_bytes(wanted)


def main(task: str = "", *extra: str) -> None:
    if task not in TASKS:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("pymoo_r2hca needs Python 3.11 or later.")
    requirement, commands = TASKS[task]
    install(requirement)
    for command in commands:
        call(*command.split(), *extra)


if __name__ == "__main__":
    main(*sys.argv[1:])
