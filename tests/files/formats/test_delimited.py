"""Delimited text, however it was saved, gives the same numbers or a message that says why not."""

import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import viakappa as vk
from viakappa import text
from viakappa.errors import LimitError
from viakappa.files.content import content_of, selected
from viakappa.files.formats import File, Request
from viakappa.files.tables import bulk, table
from viakappa.files.tables.grid import Dialect, grid_of

CLEAN = "x,y\n1.5,-2\n0.25,4\n1200,0.5\n"
VALUES = [[1.5, -2], [0.25, 4], [1200, 0.5]]


@pytest.fixture
def read(tmp_path):
    def read(saved, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(saved.encode() if isinstance(saved, str) else saved)
        return vk.read_landmarks(path, **options)

    return read


SPELLINGS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": "   x     y\n 1.5    -2\n0.25     4\n1200   0.5",
    "decimal commas": "x;y\n1,5;-2\n0,25;4\n1.200;0,5\n",
    "quoted decimal commas": 'x,y\n"1,5",-2\n"0,25",4\n1200,"0,5"\n',
    "grouped thousands": CLEAN.replace("1200", '"1,200.0"'),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "padded with zeros": CLEAN + "\0" * 100,
    "comments": "# a, b\n% c\nx,y\n1.5,-2 # first\n// d\n0.25,4\n1200,0.5\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "header in a comment": "# Run 4\n# " + CLEAN,
    "titles": "Run 4\nOperator:,Ann\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "units as dashes": CLEAN.replace("y\n", "y\n-,-\n"),
    "pandas index": ",x,y\n0,1.5,-2\n1,0.25,4\n2,1200,0.5\n",
    "R write.table": '"x" "y"\n"1" 1.5 -2\n"2" 0.25 4\n"3" 1200 0.5\n',
    "Fortran": "x y\n0.15D+01 -0.2d1\n0.25+000 4.\n1.2E3 .5\n",
    "Unicode minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("1.5", "１．５"),
}


@pytest.mark.parametrize("saved", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_landmarks(read, saved):
    found = read(saved)
    assert found.landmarks.values.tolist() == VALUES
    assert found.component.values.tolist() == ["x", "y"]


@pytest.mark.parametrize("above", ["", "Wing 7\n", ",0,1\n"])
def test_columns_without_names_are_numbered(read, above):
    rows = ["1.5,-2", "0.25,4", "1200,0.5"]
    rows = [f"{i},{row}" for i, row in enumerate(rows)] if "," in above else rows
    found = read(above + "\n".join(rows))
    assert found.landmarks.values.tolist() == VALUES
    assert found.component.values.tolist() == ["x0", "x1"]


def test_spaces_part_numbers_with_decimal_commas(read):
    assert read("12,5 100,3\n14,5 200,1\n").landmarks.values.tolist() == [
        [12.5, 100.3],
        [14.5, 200.1],
    ]


@pytest.mark.parametrize("header", ["x (m),y [m/s]", "x,y\nm,m/s", "x,y\n(m),(m/s)\nAvg,Avg"])
def test_units_are_set_apart_from_names(read, header):
    found = read(CLEAN.replace("x,y", header))
    assert found.component.values.tolist() == ["x", "y"]
    assert found.unit.values.tolist() == ["m", "m/s"]


@pytest.mark.parametrize(
    ("saved", "notice", "values"),
    [
        (CLEAN + "Total,2.5\n", "line 5: this row below the table", VALUES),
        (CLEAN.replace("x,y", "Source:,Ann"), "read as a title", VALUES),
        (CLEAN.replace("x,y", "about 3,7.5"), "header=False", VALUES),
        (CLEAN.replace("x,y", "about 3,0"), "header=False", VALUES),
        ("Wing\n5. 5.\n\n" + ".5 .1\n" * 10, "airfoil", [[5, 5]] + [[0.5, 0.1]] * 10),
        (CLEAN.replace("x", "é").encode("cp1252"), "Windows-1252", VALUES),
        ("x\n1,5\n2,25\n", "one column with decimal commas", [[1.5], [2.25]]),
    ],
)
def test_a_guess_is_reported(read, saved, notice, values):
    with pytest.warns(vk.ViakappaWarning, match=notice):
        assert read(saved).landmarks.values.tolist() == values


def test_encoding_can_be_named(read):
    found = read(CLEAN.replace("x", "č").encode("cp1250"), encoding="cp1250")
    assert found.component.values.tolist() == ["č", "y"]


@pytest.mark.parametrize(
    ("saved", "mend", "options", "first"),
    [
        ("x\ty\n1,234\t5\n2,345\t6\n", "decimal=", {"decimal": ","}, [1.234, 5]),
        ("x;y\n1.234;5\n987;6\n", "decimal=", {"decimal": ","}, [1234, 5]),
        ("0,1\n0.5,0.5\n0.1,0.2\n", "header=", {"header": True}, [0.5, 0.5]),
        ("0,1\n0.5,0.5\n0.1,0.2\n", "header=", {"header": False}, [0, 1]),
        ("x,y\n1,\n2,3\n4,5\n", "line 2: column 'y' is empty", {"drop_missing": True}, [2, 3]),
        ("NA,NA\n2,3\n4,5\n", "line 1: column 0 is missing", {"drop_missing": True}, [2, 3]),
        ("x,y\n#N/A,1\n2,3\n", "line 2: column 'x' is missing", {"drop_missing": True}, [2, 3]),
    ],
)
def test_what_is_open_is_refused_until_an_option_settles_it(read, saved, mend, options, first):
    with pytest.raises(vk.ViakappaError, match=mend):
        read(saved)
    assert read(saved, **options).landmarks.values[0].tolist() == first


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("", "holds no numbers"),
        ("x,y\n", "holds no numbers"),
        ("x,y\n1,2\n3,4o\n5,6\n", "line 3: column 'y' holds '4o'"),
        ("inf,2\n3,4\n5,6\n", "line 1: column 0 holds 'inf'"),
        ("x,y\n1,2\n3,4,5\n6,7\n8,9\n", "line 3 has 3 cells"),
        ('x,y\n1,2\n3,"4\n', "line 3: a quotation mark"),
        ("x;y\n1.5;2,5\n", "decimal point"),
        ("[[0, 1, 2], [3, 4, 5]]", "JSON"),
        (b"\x1f\x8b\x08\x01", "not text"),
        pytest.param("1," * 600_000, "longer than 1,000,000", id="endless line"),
    ],
)
def test_damage_is_named_even_when_gaps_may_be_dropped(read, saved, message):
    with pytest.raises(vk.ViakappaError, match=message):
        read(saved, drop_missing=True)


def test_a_file_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 10)
    with pytest.raises(LimitError, match="limited to 10"):
        read(CLEAN)


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert vk.read_landmarks("-").landmarks.values.tolist() == VALUES


def test_a_misspelt_path_or_option_gets_a_suggestion(read, tmp_path):
    with pytest.raises(vk.ViakappaError, match="Did you mean 'delimiter'"):
        read(CLEAN, delimeter=",")
    with pytest.raises(vk.ViakappaError, match="Did you mean 'data.csv'"):
        vk.read_landmarks(tmp_path / "dta.csv")


def long_text(row, header="x,y"):
    numbers = np.random.default_rng(0).normal(size=(1200, 2)).tolist()
    rows = [row.format(x=x, y=y * 1e-5, i=i) for i, (x, y) in enumerate(numbers)]
    return "\n".join(["# A long run", header, *rows, ""])


LONG = {
    "numbers": long_text("{x},{y:.25f}"),
    "aligned": long_text("  {x:24}   {y:24}", "x y"),
    "decimal commas": long_text("{x};{y};", "x;y;").replace(".", ","),
    "text": long_text('"p, {i}", {x},{y}', "name,x,y"),
    "dates": long_text("2024-01-02 03:04:05.{i:04},{x},{y}", "date,x,y"),
    "gap": long_text("{x},{y}") + "NA,1\n",
}


@pytest.mark.parametrize("saved", LONG.values(), ids=LONG)
def test_bulk_parse_agrees_with_the_plain_one_to_the_last_digit(saved):
    fast = bulk.regular_table(saved, "f", Dialect())
    plain = table.from_grid(grid_of(saved, "f", Dialect()), "f", Dialect())
    np.testing.assert_array_equal(fast.lines, plain.lines)
    for one, other in zip(fast.columns, plain.columns, strict=True):
        assert one.name == other.name
        np.testing.assert_array_equal(one.values, other.values)


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("1,\n", "line 1203: column 'y' is empty"),
        ("\n# more\n1,2x\n", "line 1205: column 'y' holds '2x'"),
        ("\n1,NaN\n", "line 1204: column 'y' is missing"),
        ("1,inf\n", "line 1203: column 'y' holds 'inf'"),
        ("1,2,3\n", "line 1203 has 3 cells"),
    ],
)
def test_a_fault_far_down_a_long_file_is_placed(read, tail, message):
    with pytest.raises(vk.ViakappaError, match=message):
        read(LONG["numbers"] + tail)


def test_a_total_below_a_long_table_is_no_landmark(read):
    with pytest.warns(vk.ViakappaWarning, match="line 1203: this row below"):
        found = read(LONG["text"] + "Total,1,2\n", columns=["x", "y"])
    assert found.sizes["landmark"] == 1200


def test_a_damaged_first_row_is_no_header_if_there_is_none(read):
    with pytest.raises(vk.ViakappaError, match="line 1: column 0 holds 'about 3'"):
        read(CLEAN.replace("x,y", "about 3,7.5"), header=False)


CELLS = ["1", "2", "0", "-3.5", "1,5", "1.234", "1e999", "NA", "", "-", "x", "t", "id", "T", "a b"]
CELLS += ['"', "#", "(m)", "1/2/24", "2024-02-30", "2024-02-03", "12:30", "May 24", "shape"]
ROWS = st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=8)


@settings(max_examples=200)
@given(ROWS, st.sampled_from(",; \t"), st.sampled_from([None, True, False]), st.booleans())
def test_any_table_gives_finite_landmarks_or_our_error(tmp_path_factory, rows, mark, header, drop):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(mark.join(row) for row in rows))
    with warnings.catch_warnings(action="ignore", category=vk.ViakappaWarning):
        try:
            found = vk.read_landmarks(path, header=header, drop_missing=drop)
        except vk.ViakappaError:
            return
    assert found.landmarks.size
    assert np.isfinite(found.landmarks).all()


@given(
    st.sampled_from([b"", b"\x93NUMPY", b"PK\3\4", b"MATLAB 5.0 MAT-file", b"LM=1\n"]), st.binary()
)
def test_any_bytes_give_content_or_our_error(tmp_path_factory, start, rest):
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_bytes(start + rest)
    with warnings.catch_warnings(action="ignore", category=vk.ViakappaWarning):
        try:
            selected(content_of(File(path), Request()), "any", Request())
        except vk.ViakappaError as error:
            assert "any" in str(error)
