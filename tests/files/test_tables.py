"""Tables from text files and workbooks, the limits on their size, and workbooks that we write."""

import zipfile
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, strategies as st

from genfolio import InputError
from genfolio.files import read_series, read_table
from genfolio.files._write import Sheet, write_workbook
from spreadsheets import write_ods, write_xlsx

LEGACY = Path(__file__).with_name("legacy.xls")


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("A,x,1\nB,x,2\nSubtotal,,3\nC,y,4\nD,y,5\nSubtotal,,9\nTotal,,12", "A B C D"),
        ("A,1,1\nB,2,2\nTotal,3,3\nAverage,1.5,1.5", "A B"),
        ("Total,3,3\nA,1,1\nB,2,2", "A B"),
        ("A,x,1\nB,x,2\n,,3", "A B"),
        (",-,MW\nA,1,1\nB,2,2", "A B"),
        ("A,1,1\nB,2,2\nTotal,7,9", "A B Total"),
        ("A,5,1\nMax,3,7\nMedia_Luna,4,2", "A Max Media_Luna"),
        ("P1,1,1\nP2,1,1\nP3,1,1", "P1 P2 P3"),
    ],
)
def test_summary_rows_go_and_plants_named_like_them_stay(rows, kept, saved):
    table = read_table(saved(f"Our plants\n\nname,a,b\n{rows}"))
    assert table["name"].tolist() == kept.split()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding, saved):
    table = read_table(saved("Usina\tPotência (€)\r\nSão\xa0Simão\t1,5\r\n", encoding))
    assert table.to_dict("list") == {"Usina": ["São Simão"], "Potência (€)": [1.5]}


def test_a_code_page_is_not_guessed_where_letters_matter(saved):
    path = saved("name,date,v\nБратская,2021-01-01,1\nСаянская,2021-02-01,2\n", "cp1251")
    with pytest.raises(InputError, match="encoding="):
        read_table(path)
    assert read_table(path, encoding="cp1251")["name"][0] == "Братская"
    assert read_series(path).tolist() == [1, 2]


def test_each_column_takes_its_own_type(saved):
    table = read_table(saved("id;built;share;kind\n007;16/06/1978;8%;coal\n010;02/01/1990;n/a;gas\n"))
    assert table.iloc[0].tolist() == ["007", pd.Timestamp("1978-06-16"), 0.08, "coal"]
    assert pd.isna(table["share"][1])


def test_one_column_of_decimal_commas_is_not_two_columns(saved):
    assert read_table(saved("return\n1,5\n2,25\n")).to_dict("list") == {"return": [1.5, 2.25]}


def test_a_word_among_numbers_is_refused_unless_the_column_is_text(saved):
    path = saved("name,mw\nA,1\nB,about 2\nC,3\n")
    with pytest.raises(InputError, match="row 3, column 'mw': 'about 2'"):
        read_table(path)
    assert read_table(path, text_columns=["MW"])["mw"].tolist() == ["1", "about 2", "3"]


@pytest.mark.parametrize("write", [write_xlsx, write_ods])
def test_sheets_are_found_by_content_or_by_name(write, tmp_path):
    def record(value):
        return [["date", "v"], [datetime(2021, 1, 1), value], [datetime(2021, 2, 1), value]]

    path = write(tmp_path / "misnamed.csv", {"Contents": [["See the next sheet"]], "Preços": record(1)})
    assert read_series(path).tolist() == [1, 1]
    write(path, {"North": record(1), "South": record(2)})
    assert read_series(path, sheet=" SOUTH").tolist() == [2, 2]
    with pytest.raises(InputError, match="'North', 'South'"):
        read_table(path)


def test_an_xls_workbook_with_an_error_cell():
    assert read_series(LEGACY, "norte").to_dict() == {datetime(2020, n + 1, 1): 10.5 + n for n in range(3)}
    with pytest.raises(InputError, match=r"row 5, column 'Sul'.*#DIV/0!"):
        read_series(LEGACY, "sul")


@pytest.mark.parametrize(("result", "message"), [("#N/A", "#N/A"), (0, "no saved result")])
def test_a_formula_without_a_value_is_not_a_blank(result, message, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["mw", 1, 2])
        sheet.write_formula(3, 0, "=A2+A3", None, result)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "book.xlsx")


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    rows = [["date", "v"], [datetime(2021, 11, 1), 1], [datetime(2021, 12, 1), 2], ["13/01/2021", 3]]
    with pytest.raises(InputError, match="swapped"):
        read_series(write_xlsx(tmp_path / "book.xlsx", {"a": rows}))


def test_a_workbook_that_was_cut_short(tmp_path, saved):
    whole = write_xlsx(tmp_path / "book.xlsx", {"a": [["v"], [1]]}).read_bytes()
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_table(saved(whole[:-200]))


def test_sizes_beyond_the_limits_are_refused_before_they_are_loaded(tmp_path, saved, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(101_000_000)
    with pytest.raises(InputError, match="the limit is 100 MB"):
        read_table(tmp_path / "huge.csv")

    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="1,048,576 rows × 16,384 columns"):
        read_table(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="10,000,000 cells"):
        read_table(saved("1," * 5000 + "\n" + "1,2\n" * 5000))

    monkeypatch.setattr("genfolio.files._grid.workbook.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read_table(tmp_path / "far.xlsx")


@given(st.text('0123456789,;./-:%"\n\t aTé', max_size=60) | st.binary(max_size=60))
def test_any_content_is_read_or_refused_with_an_input_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "anything.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    for read in (read_table, read_series):
        try:
            assert len(read(path))
        except InputError as refusal:
            assert "anything.csv" in str(refusal)  # noqa: PT017


def test_written_text_stays_text(tmp_path):
    names = ["=1+1", "+cmd", "http://example.org", "<r>x</r>", "007"]
    table = pd.DataFrame({"name": names, "share": [0.1, 0.2, None, 0.3, 0.4]})
    sheet = Sheet(table, ["A title"], {"share": "0%"}, {"share": "A fraction."})
    path = write_workbook(tmp_path / "out.xlsx", {"a/b": sheet, "History": table})
    pd.testing.assert_frame_equal(read_table(path, sheet="a b"), table)
    with zipfile.ZipFile(path) as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
    with pytest.raises(InputError, match="exists"):
        write_workbook(path, {"a": table})
