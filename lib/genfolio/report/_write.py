"""Answer a case, and put the two files of its report in place together."""

import os
import re
import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from genfolio._errors import Caution, InputError
from genfolio._running import Progress, announce
from genfolio._tables.container import Container
from genfolio.cases import Case, ProjectsCase
from genfolio.files._grid.opening import expanded
from genfolio.files._write import scratch_folder, write_workbook
from genfolio.report import _comparison, _content, _fleet, _hourly, _mix, _page, _projects, _system, _workbook
from genfolio.report._content import Answer, Content
from genfolio.report._model import workbook

WORKBOOK, PAGE = "report.xlsx", "report.html"

_MOST_MODELS = 20
_WORD = re.compile(r"[^\W_]+")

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
    """The advice in words, what to know before acting on it, and the files. models are by project."""

    recommendation: str
    cautions: tuple[str, ...]
    page: Path
    workbook: Path
    models: Mapping[str, Path] = field(default_factory=dict)


def write(
    case: Case,
    folder: str | os.PathLike[str],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Report:
    """Report the answer to a case in report.html and report.xlsx.

    Each project that is backed, or else the best one, also gets the model of `write_model`, in a file that is
    named after it. The folder is made if need be. An earlier report there is replaced, but only by a whole
    new one.
    """
    if not isinstance(case, Case):
        raise InputError(f"case is a {type(case).__name__}; give a case, from genfolio.read_case.")
    target = expanded(folder)
    _check_place(case, target)
    content = content_of(case, executor, progress)
    if progress is not None:
        progress("Writing the report", 0.0)
    try:
        models = save(content, target, case)
    except OSError as error:
        error.filename = error.filename or str(target)  # a write to a full disk fails without a path
        raise
    advice, cautions = "\n".join(content.answer.advice), tuple(content.answer.cautions)
    return Report(advice, cautions, target / PAGE, target / WORKBOOK, models)


def write_model(case: ProjectsCase, name: str, path: str | os.PathLike[str]) -> Path:
    """Write one project's central case as a workbook of live formulas, in place of any earlier one.

    The central case is built on time and on budget, and has mean weather and expected prices. Input cells are
    named after the case's columns, and the results irr, npv and min_dscr. A project that formulas cannot
    express, such as a plant that is dispatched by price, is refused with an InputError.
    """
    if not isinstance(case, ProjectsCase):
        raise InputError(f"case is a {type(case).__name__}; give a case of kind projects.")
    target = expanded(path)
    _spare_a_case(target)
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


def save(content: Content, folder: Path, case: Any = None) -> dict[str, Path]:
    """Every file is replaced, or none. The workbooks go first, as Excel may hold one open."""
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the tables still show such a name
        models, said = _models(case, content.answer.models if case else (), scratch)
        content = replace(content, models=said)
        (scratch / PAGE).write_text(_page.page(content), encoding="utf-8")
        write_workbook(scratch / WORKBOOK, _workbook.sheets(content))
        for file in models.values():
            _spare_a_case(folder / file)
        _put_in_place([WORKBOOK, *models.values(), PAGE], scratch, folder)
    return {name: folder / file for name, file in models.items()}


def _models(case: Any, names: Sequence[str], scratch: Path) -> tuple[dict[str, str], dict[str, str]]:
    """By project: the name of its file, and what the report says of it."""
    files, said = dict[str, str](), dict[str, str]()
    for name in names[:_MOST_MODELS]:
        announce("Writing the models", len(said) / min(len(names), _MOST_MODELS))
        file = f"model {' '.join(_WORD.findall(name))[:60]}.xlsx"
        file = f"{len(said) + 1} {file}" if file.casefold() in map(str.casefold, files.values()) else file
        try:
            said[name] = f"{workbook.write(case, name, scratch / file)} Its model is in the file '{file}'."
            files[name] = file
        except InputError as refusal:
            if isinstance(refusal.__cause__, OSError):
                raise
            said[name] = f"There is no model in formulas. {refusal}"
    if names[_MOST_MODELS:]:
        said[""] = (
            f"Only the leading {_MOST_MODELS} projects have a model. report.write_model writes any other."
        )
    return files, said


def _put_in_place(files: Sequence[str], scratch: Path, folder: Path) -> None:
    for file in files:
        if (folder / file).is_file():
            shutil.copy2(folder / file, scratch / f"earlier {file}")
    try:
        for file in files:
            (scratch / file).replace(folder / file)
    finally:
        moved = [file for file in files if not (scratch / file).exists()]
        for file in moved if len(moved) < len(files) else ():
            earlier = scratch / f"earlier {file}"
            earlier.replace(folder / file) if earlier.exists() else (folder / file).unlink()


def _spare_a_case(path: Path) -> None:
    if path.is_file() and Container(path).stated_kind():
        raise InputError(f"The model would replace {path}, which holds a case. Choose another name.")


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
