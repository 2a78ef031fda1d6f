"""Where the bundled notebooks and cases are, and what a case's name stands for."""

from os import PathLike
from pathlib import Path
from typing import Any

from genfolio import _checks, _tables
from genfolio._errors import InputError
from genfolio.files._grid.opening import expanded

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries data/ and notebooks/ inside the package; a checkout has them beside lib/.
BUNDLE = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]


def bundled_cases() -> dict[str, Path]:
    return {table.parent.name: table.parent for table in sorted((BUNDLE / "data").glob("*/case.csv"))}


def read_case(path_or_bundled_name: str | PathLike[str]) -> Any:
    """Read and validate a case: a folder of tables, one workbook, or the name of a bundled case.

    The result is of the class of its kind, such as FleetCase. An InputError lists every fault found.
    """
    return _tables.read(locate(path_or_bundled_name), _tables.Case._KINDS)


def locate(name: str | PathLike[str]) -> Path:
    """A path as given; else the user's copy in data/, here or one folder up; else the bundled one."""
    if not isinstance(name, str | PathLike) or name == "":
        raise InputError(
            f"The case is given as {name!r}; give a folder, a workbook or a bundled case's name."
        )
    given = expanded(name)
    places = [Path(), Path("data"), Path("../data"), BUNDLE / "data"] if len(given.parts) == 1 else [Path()]
    for place in places:
        if (place / given).exists():
            return (place / given).resolve()
    beside = sorted(item.name for item in given.parent.iterdir()) if given.parent.is_dir() else []
    raise InputError(
        f"There is no case {str(name)!r}. Give a folder, a workbook or a bundled case's name. "
        + _checks.nearest(
            given.name, [*bundled_cases(), *beside] if len(places) > 1 or not beside else beside
        )
    )
