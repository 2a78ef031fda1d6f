import errno
import io
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import genfolio
from genfolio import _cli
from genfolio._cli import main
from genfolio.cases._locate import BUNDLE, bundled_cases
from spreadsheets import write_xlsx


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def mix(tmp_path):
    return shutil.copytree(bundled_cases()["brazil_mix_2025"], tmp_path / "mix")


@pytest.mark.slow
def test_init_copies_everything_and_overwrites_nothing(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    assert {path.name for path in (tmp_path / "notebooks").iterdir()} == {
        path.name for path in (BUNDLE / "notebooks").glob("*.ipynb")
    }
    for name, folder in bundled_cases().items():
        assert repr(genfolio.read_case(tmp_path / "data" / f"{name}.xlsx")) == repr(
            genfolio.read_case(folder)
        )

    (tmp_path / "data" / "portugal_fleet.xlsx").write_text("edited")
    (tmp_path / "data" / "portugal_fleet" / "plants.csv").write_text("edited")
    before = contents(tmp_path)
    (tmp_path / "docs" / "case-format.md").unlink()
    capsys.readouterr()
    assert main(["init", str(tmp_path)]) == 0
    assert contents(tmp_path) == before
    assert "Wrote 1 file" in capsys.readouterr().out


@pytest.mark.slow
def test_run_prints_the_advice_shows_progress_and_can_be_repeated_into_the_case(mix, capsys):
    assert main(["run", str(mix), "--out", str(mix)]) == 0
    said, page = capsys.readouterr(), (mix / "report.html").read_bytes()
    assert said.out.startswith("Take the energy")
    assert "Simulating" in said.err
    assert main(["run", str(mix), "--out", str(mix)]) == 0
    assert (mix / "report.html").read_bytes() == page


@pytest.mark.parametrize(
    ("table", "text", "code", "message"),
    [
        ("technologies", "name,investment_per_kv\nGas,1\n", 2, "Did you mean 'investment_per_kw'"),
        ("case", "setting,value\nkind,mix\nformat,99\n", 2, "format 99"),
        ("case", "", 2, "case"),
        ("limits", "group,min_energy_share\nGas,0.7\nWind,0.7\n", 1, "total 1.4"),
    ],
)
def test_a_refused_run_names_the_cause_and_keeps_earlier_results(table, text, code, message, mix, capsys):
    out = mix.parent / "out"
    out.mkdir()
    (out / "report.html").write_text("earlier")
    (mix / f"{table}.csv").write_text(text)
    assert main(["run", str(mix), "--out", str(out)]) == code
    assert message in capsys.readouterr().err
    assert contents(out) == {out / "report.html": b"earlier"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "portugal_flet", "--out", "out"], "Did you mean 'portugal_fleet'"),
        (["scenarios", "portugal_fleet"], "kind system"),
        (["scenarios", "brazil_mix_2025"], "kind mix"),
    ],
)
def test_the_wrong_case_is_refused(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_keeps_earlier_results(stop, tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    # A test run that a shell started in the background would pass on its ignoring of SIGINT.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    script += "import sys; from genfolio._cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "run", "portugal_fleet", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        assert "Starting" in run.stderr.read(12)
        run.send_signal(stop)
        said = run.stderr.read()
    assert run.returncode == 130
    assert "Traceback" not in said
    assert contents(tmp_path) == {tmp_path / "report.html": b"earlier"}


@pytest.mark.parametrize("kind", ["fleet", "mix", "projects", "system", "hourly"])
def test_a_new_workbook_asks_only_for_what_is_required(kind, tmp_path, capsys):
    book = tmp_path / "mine.xlsx"
    assert main(["new", kind, str(book)]) == 0
    with pytest.raises(genfolio.InputError) as refusal:
        genfolio.read_case(book)
    problems = str(refusal.value).splitlines()[1:]
    assert "'currency': it is empty" in problems[0]
    assert all("a value is needed" in problem or "has no rows" in problem for problem in problems)
    before = book.read_bytes()
    assert main(["new", kind, str(book)]) == 2
    assert book.read_bytes() == before
    assert "exists" in capsys.readouterr().err


def test_a_new_workbook_has_lists_and_gives_a_case_once_it_is_filled_in(tmp_path):
    assert main(["new", "Fleet", str(tmp_path / "mine")]) == 0
    book = tmp_path / "mine.xlsx"
    plants = zipfile.ZipFile(book).read("xl/worksheets/sheet2.xml").decode()
    assert '<formula1>"thermal,river,wind,steady' in plants
    assert "<formula1>prices!$A$5:$A$205</formula1>" in plants

    opened = CalamineWorkbook.from_path(book)
    sheets = {name: opened.get_sheet_by_name(name).to_python() for name in opened.sheet_names}
    for row in sheets["case"]:
        row[1] = {"currency": "EUR", "discount_rate": "8%"}.get(row[0], row[1])
    typed = {"name": "A", "type": "steady", "capacity_mw": 5, "investment_per_kw": 900, "life_years": 20}
    typed |= {"hours_per_year": 4000, "tariff_per_mwh": 60}
    sheets["plants"].append([typed.get(heading, "") for heading in sheets["plants"][-1]])
    case = genfolio.read_case(write_xlsx(tmp_path / "filled.xlsx", sheets))
    assert (case.settings.discount_rate, case["plants"].loc["A", "hours_per_year"]) == (0.08, 4000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "full"),
    [
        (["new", "mix", "PLACE.xlsx"], (Path, "write_bytes")),
        (["init", "PLACE"], (shutil, "copyfileobj")),
        (["run", "brazil_mix_2025", "--out", "PLACE"], (Path, "write_text")),
    ],
)
def test_a_full_disk_is_named_by_its_path(arguments, full, tmp_path, monkeypatch, capsys):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(*full, fail)
    assert main(arguments) in (1, 2)
    assert re.search(r"genfolio: PLACE.*No space left on device", capsys.readouterr().err)
    assert not contents(tmp_path)


def test_a_case_that_cannot_be_saved_names_its_place_and_no_scratch_file(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    with pytest.raises(genfolio.InputError, match="Free some space") as refusal:
        genfolio.read_case("brazil_mix_2025").save(tmp_path / "mine.xlsx")
    assert str(refusal.value).startswith(f"{tmp_path / 'mine.xlsx'} cannot be written")


def test_a_share_of_1_1_is_not_taken_for_a_percentage():
    case = genfolio.read_case("brazil_renewables")
    with pytest.raises(genfolio.InputError, match=r"at most 1\. As a fraction, 1\.1 means 110%\.$"):
        case.with_value("projects", "Wind", capacity_factor=1.1)
    with pytest.raises(genfolio.InputError, match=r"If you mean 1\.1%, write 0\.011"):
        case.replace(discount_rate=1.1)


def test_a_windows_console_gets_plain_signs(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(_cli, "_init", lambda _: print("São João: −5 ≥ Łódź"))
    assert main(["init", "anywhere"]) == 0
    console.seek(0)
    assert console.read() == "São João: -5 >= ?ódz\n"


def test_paths_are_quoted_for_the_shell_of_the_system(monkeypatch):
    assert _cli._quoted(Path("my case.xlsx")) == "'my case.xlsx'"
    monkeypatch.setattr(sys, "platform", "win32")
    assert _cli._quoted(Path("my case.xlsx")) == '"my case.xlsx"'


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_a_fit_never_replaces_a_case_of_another_kind(name, tmp_path, capsys):
    other = genfolio.read_case("brazil_mix_2025").save(tmp_path / name)
    before = contents(tmp_path)
    assert main(["fit", "portugal_hourly", "--out", str(other), "--overwrite"]) == 2
    assert "holds a case of kind mix" in capsys.readouterr().err
    assert contents(tmp_path) == before
