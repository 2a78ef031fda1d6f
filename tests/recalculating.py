"""Workbooks changed as a user would change them, and recalculated by LibreOffice."""

import re
import shutil
import subprocess
import zipfile

import pytest
from python_calamine import CalamineWorkbook

needs_libreoffice = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


def names(path):
    """The sheet, the column and the row of each named cell."""
    with zipfile.ZipFile(path) as archive:
        found = re.findall(
            r'name="(\w+)"[^>]*>(\w+)!\$(\w)\$(\d+)<', archive.read("xl/workbook.xml").decode()
        )
    return {name: (sheet, column, int(row)) for name, sheet, column, row in found}


def edited(path, target, **values):
    """A copy with other values in these named cells, and with no formula's result stored."""
    cells, sheets = names(path), CalamineWorkbook.from_path(path).sheet_names
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w") as new:
        for item in old.namelist():
            content = re.sub(r"</f><v>[^<]*</v>", "</f>", old.read(item).decode())
            for name, value in values.items():
                sheet, column, row = cells[name]
                if item == f"xl/worksheets/sheet{sheets.index(sheet) + 1}.xml":
                    content, count = re.subn(
                        rf'(<c r="{column}{row}"[^>]*><v>)[^<]*', rf"\g<1>{value}", content
                    )
                    assert count == 1
            new.writestr(item, content)
    return target


def recalculated(paths, folder):
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    subprocess.run(
        [*command, "--convert-to", "xlsx", "--outdir", folder, *paths], check=True, capture_output=True
    )
    return [folder / path.name for path in paths]


def stored(path):
    """The value that each named cell holds, without calculating anything. Text is NaN."""
    book = CalamineWorkbook.from_path(path)
    sheets = {sheet: book.get_sheet_by_name(sheet).to_python(False) for sheet in ("Inputs", "Summary")}
    values = {
        name: sheets[sheet][row - 1][ord(column) - 65] for name, (sheet, column, row) in names(path).items()
    }
    return {name: float("nan") if isinstance(value, str) else value for name, value in values.items()}
