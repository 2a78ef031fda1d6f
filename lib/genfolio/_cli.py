"""The `genfolio` command. Each subcommand imports what it needs, so that help and errors are quick."""

import argparse
import codecs
import io
import shlex
import signal
import subprocess
import sys
import threading
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from importlib.metadata import version
from pathlib import Path

from genfolio._errors import InfeasibleError, InputError, SolverError

_PLAIN_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "≥": ">=", "≤": "<=", "≈": "~", "→": "->", "±": "+/-", "×": "x"}
)


def _plain_letters(error: UnicodeError) -> tuple[str, int]:
    """The nearest ASCII for what a console cannot show. A lost minus sign would change a number."""
    assert isinstance(error, UnicodeEncodeError)
    signs = unicodedata.normalize("NFKD", error.object[error.start : error.end].translate(_PLAIN_SIGNS))
    letters = "".join(sign for sign in signs if not unicodedata.combining(sign))
    return letters.encode("ascii", "replace").decode(), error.end


codecs.register_error("genfolio.plain", _plain_letters)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit codes: 0 done, 1 no answer (limits, solver or disk), 2 bad input, 130 interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page lacks signs such as − and ≥
            stream.reconfigure(errors="genfolio.plain")
    options = _parser().parse_args(arguments)
    # A kill then unwinds like Ctrl-C, which removes half-written files.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _caution
            options.command(options)
    except InputError as error:
        return _say(str(error), 2)
    except (InfeasibleError, SolverError) as error:
        return _say(str(error), 1)
    except OSError as error:
        # A write to a full disk fails without a path.
        places = (error.filename2, error.filename, *map(vars(options).get, ("out", "folder", "case")))
        return _say(f"{next(filter(None, places), 'a file')}: {error.strerror or error}.", 1)
    except MemoryError:
        return _say("this machine ran out of memory. Ask for fewer paths.", 1)
    except KeyboardInterrupt:
        return _say("interrupted; earlier results are unchanged.", 130)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="genfolio", description="Which power plants to own, plan or bid for under uncertainty."
    )
    parser.add_argument("--version", action="version", version=f"genfolio {version('genfolio')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=function.__doc__, description=function.__doc__)
        added.set_defaults(command=function)
        return added

    command("init", _init).add_argument("folder", metavar="DIR", type=Path, help="made if it is missing")
    new = command("new", _new)
    new.add_argument("kind", metavar="KIND", help="fleet, mix, projects, system or hourly")
    new.add_argument("file", metavar="FILE", type=Path, help="the workbook to write, such as my_case.xlsx")
    run = command("run", _run)
    run.add_argument("case", metavar="CASE", help="a folder, a workbook or the name of a bundled case")
    run.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="gets report.html and report.xlsx"
    )
    command("scenarios", _scenarios).add_argument("case", metavar="CASE", help="a case of kind system")
    fit = command("fit", _fit)
    fit.add_argument("case", metavar="CASE", help="a case of kind hourly")
    fit.add_argument(
        "record", metavar="RECORD", nargs="?", help="a file with a column for each series, if CASE names none"
    )
    fit.add_argument("--out", metavar="CASE", type=Path, required=True, help="a folder or a workbook")
    fit.add_argument("--overwrite", action="store_true", help="replace the case that is there")
    return parser


def _init(options: argparse.Namespace) -> None:
    """Copy the notebooks, the cases (also as workbooks) and the manual to a folder, overwriting nothing."""
    from genfolio import _workspace
    from genfolio.files._grid.opening import expanded

    folder = expanded(options.folder)
    written, kept = _workspace.fill(folder)
    print(f"Wrote {len(written)} files to {folder}.")
    if kept:
        print(f"Left {len(kept)} files that were already there as they are.")
    print(f"Open the notebooks:   jupyter lab {_quoted(folder)}")
    print("Or edit a workbook:   genfolio run WORKBOOK --out results")
    print(f"The workbooks are in {folder / 'data'}; {folder / 'docs' / 'case-format.md'} explains them.")


def _new(options: argparse.Namespace) -> None:
    """Write an empty workbook for a case of one kind, with help on every column and drop-down lists."""
    from genfolio import _checks, _tables, cases
    from genfolio.cases._hourly.model import usual_spreads

    kind, kinds = options.kind.lower(), cases.Case._KINDS
    if kind not in kinds:
        raise InputError(f"{options.kind!r} is not a kind of case. {_checks.nearest(kind, kinds)}")
    file = options.file if options.file.suffix else Path(f"{options.file}.xlsx")
    doubt = {"outlook": usual_spreads(date.today().year)} if kind == "hourly" else {}
    written = _quoted(_tables.write_empty(kind, kinds[kind], file, **doubt))
    command = f"scenarios {written}" if kind == "system" else f"run {written} --out results"
    print(f"Wrote {written}. Fill it in, starting with the sheet 'case'. Then:   genfolio {command}")


def _run(options: argparse.Namespace) -> None:
    """Answer a case of any kind, as an HTML report and an Excel workbook."""
    from genfolio import cases, report

    with _progress() as progress:
        written = report.write(cases.read_case(options.case), options.out, progress=progress)
    print(written.recommendation)
    for caution in written.cautions:
        _caution(caution)
    print(f"Wrote {written.page} and {written.workbook}.")
    for name, path in written.models.items():
        print(f"Wrote the model of {name} in formulas, {path}.")


def _scenarios(options: argparse.Namespace) -> None:
    """Train a case of kind system, and store its price and hydro scenarios beside it."""
    from concurrent.futures import ProcessPoolExecutor

    from genfolio import cases
    from genfolio.cases._system import advice

    case = cases.read_case(options.case)
    if not isinstance(case, cases.SystemCase):
        raise InputError(f"{options.case} is of kind {case.settings.kind}; scenarios need kind system.")
    with _progress() as progress, ProcessPoolExecutor() as executor:
        stored = case.write_scenarios(executor=executor, progress=progress)
    print(f"Stored {stored}.")
    for name, risk in stored.deficit_risk.items():
        price = f"{stored.prices[name].mean():,.1f} {case.settings.currency}/MWh"
        print(f"  {name}: a mean spot price of {price}, and a deficit in {risk:.1%} of years")
    for words in (advice.alternatives, advice.cautions):
        for sentence in words(case.settings, stored):
            print(sentence)


def _fit(options: argparse.Namespace) -> None:
    """Fit a case of kind hourly to its records, and save the parameters as a case that does not need them."""
    from genfolio import cases
    from genfolio._tables.container import Container
    from genfolio.files._grid.opening import expanded

    case = cases.read_case(options.case)
    if not isinstance(case, cases.HourlyCase):
        raise InputError(f"{options.case} is of kind {case.settings.kind}; a fit needs kind hourly.")
    if (kind := Container(expanded(options.out)).stated_kind()) not in (None, "hourly"):
        raise InputError(
            f"{options.out} holds a case of kind {kind}, and is left as it is. Choose another name."
        )
    with _progress() as progress:
        case = case.with_record(options.record) if options.record else case
        progress("Fitting", 0.0)
        fitted = case.fitted()
    print(f"Wrote {fitted.save(options.out, overwrite=options.overwrite)}, for {fitted.base_year}.")
    for caution in fitted.cautions():
        _caution(caution)


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    from tqdm import tqdm

    from genfolio import _running

    # A log file gets a line every few seconds, not a redrawn bar.
    pause = 0.2 if sys.stderr.isatty() else 3
    form, finished = "{desc}: {percentage:3.0f}%|{bar:30}| {elapsed}", threading.Event()
    with tqdm(total=1.0, desc="Starting", bar_format=form, leave=False) as bar:

        def report(stage: str, done: float) -> None:
            bar.n = min(done, 1.0)
            if stage != bar.desc:
                bar.set_description_str(stage)

        def tick() -> None:
            while not finished.wait(pause):
                bar.refresh()

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            with _running.listening(report):
                yield report
        finally:
            finished.set()
            clock.join()


def _quoted(path: Path) -> str:
    """A path as this system's shell takes it."""
    return subprocess.list2cmdline([str(path)]) if sys.platform == "win32" else shlex.quote(str(path))


def _caution(message: Warning | str, *_: object, **__: object) -> None:
    from tqdm import tqdm

    tqdm.write(f"genfolio: caution: {message}", sys.stderr)  # above the bar, if there is one


def _say(message: str, code: int = 0) -> int:
    print(f"genfolio: {message}", file=sys.stderr)
    return code
