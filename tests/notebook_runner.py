"""Run a notebook in this process, with lines changed, and collect its explorers and what it prints."""

import ast
import contextlib
import io
import json
import re
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import ipywidgets

from genfolio import show

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
INVITATION = re.compile(r"^([A-Z][A-Z_0-9]*) = .*  # (?:.*; )?try (.+)$", re.MULTILINE)


@dataclass
class Run:
    explorers: list
    names: dict
    printed: str


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def source(path):
    return "\n".join("".join(cell["source"]) for cell in code_cells(path))


def invitations(path):
    """The numbers that a reader is invited to change, and the values that are suggested for each."""
    return {name: values.split(" or ") for name, values in INVITATION.findall(source(path))}


def run(path, *, replacing=None, values=None):
    """replacing=(old, new) changes the line that names its case, and values the numbers of `invitations`."""
    sources = ["".join(cell["source"]) for cell in code_cells(path)]
    if replacing:
        old, new = replacing
        assert sum(source.count(old) for source in sources) == 1, f"{old} must stand once in {path.name}"
        sources = [source.replace(old, new) for source in sources]
    if values:
        sources = [INVITATION.sub(lambda line: f"{line[1]} = {values[line[1]]}", one) for one in sources]
    explorers, explore = [], show.explore

    def record(*args, **options):
        explorers.append(explore(*args, **options))
        return explorers[-1]

    names = {"__name__": "__main__", "display": print}
    with mock.patch.object(show, "explore", record), contextlib.redirect_stdout(io.StringIO()) as printed:
        for number, cell in enumerate(sources, start=1):
            tree = ast.parse(cell)
            if isinstance(last := tree.body[-1], ast.Expr):  # a notebook shows a cell's last value
                last.value = ast.Call(ast.Name("display", ast.Load()), [last.value], [])
            exec(compile(ast.fix_missing_locations(tree), f"{path.name}, cell {number}", "exec"), names)
    return Run(explorers, names, printed.getvalue())


def ends(control):
    if isinstance(control, ipywidgets.Dropdown):
        return [control.options[0], control.options[-1]]
    if isinstance(control, ipywidgets.Text):
        return ["", "nothing that makes sense"]
    return [control.min, control.max]


def moves(explorer):
    """Yield each control's name after setting it to each of its ends, with the others at their start."""
    if explorer.progress is None:  # the caller redraws, so that exceptions reach it
        for control in explorer.controls.values():
            control.unobserve(explorer.redraw, "value")
    for name, control in explorer.controls.items():
        start = control.value
        for end in ends(control):
            if end != start:
                control.value = end
                yield name
        control.value = start
