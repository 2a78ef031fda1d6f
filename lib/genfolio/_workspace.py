"""A folder of one's own with the notebooks, the cases and the manual."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from genfolio._errors import InputError
from genfolio.cases import read_case
from genfolio.cases._locate import BUNDLE, bundled_cases


def fill(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy what is bundled into folder, and add a workbook of each case. Returns (written, left alone)."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder, which is made if it is missing.")
    written: list[Path] = []
    kept: list[Path] = []
    with tempfile.TemporaryDirectory() as scratch:
        for source, relative in _sources(Path(scratch)):
            (written if _copy_if_absent(source, folder / relative) else kept).append(relative)
    return written, kept


def _sources(scratch: Path) -> Iterator[tuple[Path, Path]]:
    for top in ("notebooks", "data", "docs"):
        for path in sorted((BUNDLE / top).rglob("*")):
            relative = path.relative_to(BUNDLE)
            if path.is_file() and not any(part.startswith(".") for part in relative.parts):
                yield path, relative
    for name, path in bundled_cases().items():
        workbook = scratch / f"{name}.xlsx"
        read_case(path).save(workbook)
        yield workbook, Path("data", workbook.name)


def _copy_if_absent(source: Path, target: Path) -> bool:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        copy = target.open("xb")  # fails on anything of that name, a broken link included
    except FileExistsError:
        return False
    try:
        with copy, source.open("rb") as original:
            shutil.copyfileobj(original, copy)
    except BaseException:
        target.unlink()  # a half-written file would be kept by the next run
        raise
    return True
