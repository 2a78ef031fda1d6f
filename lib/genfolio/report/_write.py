"""Answer a case, and put the two files of its report in place together."""

import os
import shutil
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from genfolio._errors import Caution, InputError
from genfolio._running import Progress
from genfolio.cases import Case, ProjectsCase
from genfolio._tables.container import Container
from genfolio.files._grid.opening import expanded
from genfolio.files._write import scratch_folder, write_workbook
from genfolio.report import _comparison, _content, _fleet, _hourly, _mix, _page, _projects, _system, _workbook
from genfolio.report._model import workbook
from genfolio.report._content import Answer, Content

WORKBOOK, PAGE = "report.xlsx", "report.html"

# For each kind: what words its result, and the method of the case that computes that result.
_KINDS: dict[str, tuple[Callable[[Any, Any], Answer], str]] = {
    "fleet": (_fleet.answer, "recommend"),
    "hourly": (_hourly.answer, "_assess"),
    "mix": (_mix.answer, "recommend"),
    "projects": (_projects.answer, "recommend"),
    "system": (_system.answer, "_stored_or_trained"),
}


@dataclass(frozen=True)
class Report:
    """The advice in words, what to know before acting on it, and the two files."""

    recommendation: str
    cautions: tuple[str, ...]
    page: Path
    workbook: Path


def write(
    case: Case,
    folder: str | os.PathLike[str],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Report:
    """Report the answer to a case in report.html and report.xlsx.

    The folder is made if need be. An earlier report there is replaced, but only by a whole new one.
    """
    if not isinstance(case, Case):
        raise InputError(f"case is a {type(case).__name__}; give a case, from genfolio.read_case.")
    target = expanded(folder)
    _check_place(case, target)
    content = content_of(case, executor, progress)
    if progress is not None:
        progress("Writing the report", 0.0)
    try:
        save(content, target)
    except OSError as error:
        error.filename = error.filename or str(target)  # a write to a full disk fails without a path
        raise
    return Report(
        "\n".join(content.answer.advice), tuple(content.answer.cautions), target / PAGE, target / WORKBOOK
    )


def write_model(case: ProjectsCase, name: str, path: str | os.PathLike[str]) -> Path:
    """Write one project's central case as a workbook of live formulas, in place of any earlier one.

    The central case is built on time and on budget, and has mean weather and expected prices. Input cells are
    named after the case's columns, and the results irr, npv and min_dscr. A project that formulas cannot
    express, such as a plant that is dispatched by price, is refused with an InputError.
    """
    if not isinstance(case, ProjectsCase):
        raise InputError(f"case is a {type(case).__name__}; give a case of kind projects.")
    target = expanded(path)
    if target.is_file() and Container(target).stated_kind():
        raise InputError(f"The model would replace {target}, which holds a case. Choose another name.")
    workbook.write(case, name, target)
    return target


def content_of(case: Any, executor: Executor | None, progress: Progress | None) -> Content:
    settings = case.settings
    worded, method = _KINDS[settings.kind]
    with noting_cautions() as warned:
        variants = {name: case.what_if(name) for name in case._what_ifs()}  # a faulty one stops it early
        result = getattr(case, method)(executor=executor, progress=progress)
        answer = worded(case, result)
        fingerprint = _content.inputs_hash(case)
    if variants:
        answer = _comparison.beside(answer, case, result, variants, method, executor, progress)
    answer = replace(answer, cautions=list(dict.fromkeys([*answer.cautions, *warned])))
    provenance = {"Case": case.path.name, "Seed": str(settings.seed), "Hash of the inputs": fingerprint}
    if paths := getattr(settings, "paths", None):
        provenance["Scenarios"] = f"{paths:,}"
    tables = list(_content.tables(case, answer.in_force))
    illustration = getattr(settings, "illustration", None)
    provenance |= _content.versions()
    return Content(settings.title, answer, tables, provenance, illustration, _content.names(case))


@contextmanager
def noting_cautions() -> Iterator[list[str]]:
    """A warning belongs in the report, where its reader will see it. The list is filled on leaving."""
    sentences: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield sentences
    sentences += [
        Caution.of(warning.message) for warning in caught if issubclass(warning.category, UserWarning)
    ]


def save(content: Content, folder: Path) -> None:
    """Both files are replaced, or neither. The workbook goes first, as Excel may hold it open."""
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the tables still show such a name
        book = folder / WORKBOOK
        (scratch / PAGE).write_text(_page.page(content), encoding="utf-8")
        write_workbook(scratch / WORKBOOK, _workbook.sheets(content))
        earlier = shutil.copy2(book, scratch / "earlier") if book.exists() else None
        try:
            (scratch / WORKBOOK).replace(book)
            (scratch / PAGE).replace(folder / PAGE)
        finally:
            if (scratch / PAGE).exists() and not (scratch / WORKBOOK).exists():
                Path(earlier).replace(book) if earlier else book.unlink()


def _check_place(case: Case, folder: Path) -> None:
    """Before the long part."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder, so the report cannot go in it. Name a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"The folder {nearest} is read-only. Name another for the report.")
    for path in (folder / WORKBOOK, folder / PAGE):
        if path.is_dir() or (path.exists() and path.samefile(case.path)):
            what = "a folder" if path.is_dir() else "the case itself"
            raise InputError(f"The report would replace {path}, which is {what}. Name another folder.")
