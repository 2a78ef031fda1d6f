"""Installs outside the checkout: from a wheel, from a git URL, and with the lowest declared versions."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    tools = str(cwd / "env" / "bin")
    environment = {**os.environ, "PATH": tools + os.pathsep + os.environ["PATH"]}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def tables(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.csv*")}


def wheel(folder):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT, cwd=folder)
    return next(folder.glob("genfolio-*.whl"))


def git_url(_folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_runs_its_notebooks_and_workbooks_anywhere(source, tmp_path):
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    run("pip", "install", "-c", ROOT / "constraints.txt", source(tmp_path), cwd=tmp_path)
    assert str(tmp_path) in run("python", "-c", "import genfolio; print(genfolio.__file__)", cwd=tmp_path)

    run("genfolio", "init", "study", cwd=tmp_path)
    for case in ("portugal_fleet", "brazil_mix_2025", "brazil_auction"):
        run("genfolio", "run", f"study/data/{case}.xlsx", "--out", case, cwd=tmp_path)
        assert "Recommendation" in (tmp_path / case / "report.html").read_text(encoding="utf-8")

    copied = sorted(path.name for path in (tmp_path / "study" / "notebooks").iterdir())
    assert copied == sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))
    for case in (path.parent.name for path in (ROOT / "data").glob("*/case.csv")):
        assert tables(tmp_path / "study" / "data" / case) == tables(ROOT / "data" / case)
    # make test runs every notebook. A few show that they run from an installed copy.
    numbers = ("02", "09", "13", "14") if source is wheel else ("01", "06")
    chosen = [f"study/notebooks/{name}" for name in copied if name[:2] in numbers]
    run("pytest", "--nbval", *chosen, cwd=tmp_path)


def test_the_lowest_declared_versions_pass_the_quick_tests(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lowest = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    run("pip", "install", *lowest, "hypothesis", "pytest-xdist", "--editable", ROOT, cwd=tmp_path)
    run("make", "-C", ROOT, "quick-tests", f"BIN={tmp_path / 'env' / 'bin'}", cwd=tmp_path)
