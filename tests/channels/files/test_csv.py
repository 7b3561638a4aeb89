"""CSV as people and programs write it, and what is refused."""

import numpy as np
import pytest
from twins import gaussian

from lofi_gym import load_channels

TABLE = np.array([[1.5 - 2j, -0.25 + 1e-7j, 3 + 0j], [0.5j, 2 + 1j, -4.5 - 0.125j]])
CLEAN = "1.5-2i,-0.25+1e-07i,3+0i\n0+0.5i,2+1i,-4.5-0.125i\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, axes="ub"):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_channels(path, axes=axes).vectors


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("i", "j").rstrip(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace(",", "  "),
        CLEAN.replace("+", " + ").replace(",", " , "),
        CLEAN.replace("-2i", "+-2i").replace("-4.5", "\u22124.5"),
        CLEAN.replace("3+0i", "3").replace("0+0.5i", "0.5i"),
        "\n" + CLEAN.replace("\n", ",\n,,,\n\n"),
        "# exported\nChannels of Tuesday\na1,a2,a3\n" + CLEAN,
        ("Größe 1,Größe 2,Größe 3\n" + CLEAN).encode("cp1252"),
        "user,a,b,c\n" + "".join(f"ue{k},{line}\n" for k, line in enumerate(CLEAN.split())),
        GERMAN,
        "I0,I1,I2,Q0,Q1,Q2\n1.5,-0.25,3,-2,1e-7,0\n0,2,-4.5,0.5,1,-0.125\n",
        "I1,I10,I2,Q1,Q10,Q2\n1.5,3,-0.25,-2,0,1e-7\n0,-4.5,2,0.5,-0.125,1\n",
        "time,re_a,im_a,re_b,im_b,re_c,im_c\n9:00,1.5,-2,-.25,1e-7,3,0\n9:01,0,.5,2,1,-4.5,-.125\n",
        "# Imag1 Real1 Imag2 Real2 Imag3 Real3\n-2 1.5 1e-7 -.25 0 3\n.5 0 1 2 -.125 -4.5\n",
        "a;a;b;b;c;c\nre;im;re;im;re;im\n1,5;-2;-0,25;1e-7;3;0\n0;0,5;2;1;-4,5;-0,125\n",
        "sep=;\n" + GERMAN,
        f"```csv\n{CLEAN}```\n",
        "\n".join(",".join(f'"{cell}"' for cell in line.split(";")) for line in GERMAN.split()),
    ],
)
def test_spellings_of_one_table(tmp_path, content):
    np.testing.assert_array_equal(read(tmp_path, content), TABLE)


@pytest.mark.parametrize("delimiter", [",", " ", ";"])
def test_numpys_savetxt(tmp_path, delimiter):
    np.savetxt(tmp_path / "n.txt", TABLE, delimiter=delimiter, header="a b c")
    np.testing.assert_array_equal(load_channels(tmp_path / "n.txt", axes="ub").vectors, TABLE)


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("table", [TABLE, TABLE.real + 0.1])
def test_pandas(tmp_path, table, header, index):
    pandas = pytest.importorskip("pandas")
    text = pandas.DataFrame(table).to_csv(header=header, index=index)
    np.testing.assert_array_equal(read(tmp_path, text), table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "1+1i,2+2i\n", "line 3 has 2 numbers"),
        (CLEAN + "1+1i,oops,2+2i\n", "line 3 holds 'oops'"),
        ("0.5,(1.5)\n2.5,3.5\n", "may mean as negative"),
        (CLEAN[:-8], "truncated"),
        (GERMAN.replace("1,5", "1.001,5").replace("0,5i", "0.5i"), "decimal commas and points"),
        ("0.1,1+1i\n0.2,2+2i\n", "column 1 of the numbers is real"),
        ("h1_re,h2_im\n1.5,2\n3,4\n", "separate columns"),
        ("I0,I1,Q0\n1.5,2,3\n3,4,5\n", "'I1' has no partner"),
        ("amp,phase\n1.5,170\n3,-90\n", "look like degrees"),
        ("amp,phase\n-31.5,1\n-40,-2\n", "negative amplitudes"),
        ("a,b\n", "no number"),
        (b"\x01\x02\x00\x00\x07", "not MAT, NumPy, HDF5 or CSV"),
    ],
)
def test_what_cannot_be_read_names_its_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("table", [TABLE, TABLE.real + 0.1])
@pytest.mark.parametrize("index", ["{}", "{}.0", "{:.18e}", "{}+0i", "ue{}"])
@pytest.mark.parametrize("row", ["{index},{cells}", "{cells},{index}", "{index},{cells},{index}"])
def test_an_index_is_no_antenna(tmp_path, table, index, row):
    lines = [
        row.format(index=index.format(k), cells=",".join(map(str, cells)))
        for k, cells in enumerate(table.tolist(), 1)
    ]
    np.testing.assert_array_equal(read(tmp_path, "\n".join(lines)), table)


USERS = np.round(gaussian(np.random.default_rng(0), 6, 4), 4)
PARTS = USERS.view(float)
PART_LABELS = [f"{part}{antenna}" for antenna in range(4) for part in ("re", "im")]
LAYOUTS = {  # the header, each user's label, the numbers, and the axes
    "complex": (None, None, USERS, "ub"),
    "labelled": (["user", *"abcd"], "ue{}", USERS, "ub"),
    "numbered": (None, "{}", USERS, "ub"),
    "named parts": (["id", *PART_LABELS], "{}", PARTS, "ub"),
    "bare parts": (None, None, PARTS, "u(br)"),
    "numbered parts": (None, "{}", PARTS, "u(br)"),
}


def rows_of(layout):
    """The header's rows, and the users' rows."""
    header, label, numbers, _ = LAYOUTS[layout]
    rows = [[str(number) for number in row] for row in numbers.tolist()]
    if label:
        rows = [[label.format(k), *row] for k, row in enumerate(rows, 1)]
    return [header] if header else [], rows


def read_rows(tmp_path, rows, axes):
    return read(tmp_path, "".join(",".join(map(str, row)) + "\n" for row in rows), axes)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("missing", ["", "NA", "n/a", "#N/A", "#DIV/0!", "#NV", "null", "####"])
@pytest.mark.parametrize(("user", "column"), [(0, 0), (2, 1), (5, -1)])
def test_a_missing_cell_drops_only_its_user(tmp_path, layout, missing, user, column):
    header, rows = rows_of(layout)
    if LAYOUTS[layout][1] and column >= 0:
        column += 1
    rows[user][column] = missing
    with pytest.warns(UserWarning, match="dropped 1 of 6 users"):
        found = read_rows(tmp_path, header + rows, LAYOUTS[layout][3])
    np.testing.assert_array_equal(found, np.delete(USERS, user, axis=0))


def test_a_user_that_is_missing_throughout_is_no_header_and_no_index(tmp_path):
    rows = [["NA"] * 4, *USERS]
    for table, axes in (rows, "ub"), (zip(*rows, strict=True), "bu"):
        with pytest.warns(UserWarning, match="dropped 1 of 7 users"):
            np.testing.assert_array_equal(read_rows(tmp_path, table, axes), USERS)


@pytest.mark.parametrize("layout", ["numbered", "numbered parts"])
@pytest.mark.parametrize("index", [[1, 2, "", 4, 5, 6], [12, 3, 40, 7, 8, 0]])
def test_an_index_with_gaps_is_no_antenna(tmp_path, layout, index):
    rows = [[number, *row[1:]] for number, row in zip(index, rows_of(layout)[1], strict=True)]
    np.testing.assert_array_equal(read_rows(tmp_path, rows, LAYOUTS[layout][3]), USERS)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("labels", [["Total"], ["Grand total:"], ["Summe"], ["mean", "Std. dev."]])
def test_a_closing_total_is_no_user(tmp_path, caplog, layout, labels):
    header, rows = rows_of(layout)
    _, has_labels, numbers, axes = LAYOUTS[layout]
    totals = numbers.sum(axis=0)[0 if has_labels else 1 :]
    closing = [[label, *totals] for label in labels]
    np.testing.assert_array_equal(read_rows(tmp_path, header + rows + closing, axes), USERS)
    assert f"{len(labels)} summary row" in caplog.text


def test_a_column_of_totals_is_no_antenna(tmp_path):
    rows = [[*"abcd", "Total"], *([*row, row.sum()] for row in USERS)]
    np.testing.assert_array_equal(read_rows(tmp_path, rows, "ub"), USERS)


@pytest.mark.parametrize("summary", [np.sum, np.mean])
@pytest.mark.parametrize(("axis", "line"), [(0, "row"), (1, "column")])
def test_a_total_without_a_label_is_refused(tmp_path, summary, axis, line):
    table = np.concatenate([USERS, summary(USERS, axis, keepdims=True).round(4)], axis)
    with pytest.raises(ValueError, match=f"last {line} is the {summary.__name__} of the others"):
        read_rows(tmp_path, table, "ub")


@pytest.mark.parametrize("drift", [0, 1e-4])
def test_rows_that_hardly_change_are_not_their_own_mean(tmp_path, drift):
    table = USERS[0] * np.exp(1j * drift * np.arange(6))[:, None]
    np.testing.assert_array_equal(read_rows(tmp_path, table, "ub"), table)


@pytest.mark.parametrize("mark", ",.")
def test_thousands_marks_are_not_taken_for_decimal_marks(tmp_path, mark):
    with pytest.raises(ValueError, match=f"line 1 holds '1{mark}236'.*thousands"):
        read(tmp_path, f"378;1{mark}236\n-2{mark}112;-45\n", "u(br)")
    found = read(tmp_path, f"378;1{mark}236\n-0{mark}112;-45\n", "u(br)")
    np.testing.assert_array_equal(found, [[378 + 1.236j], [-0.112 - 45j]])


@pytest.mark.parametrize(
    ("header", "table", "axes"),
    [([2.4, 2.41, 2.42, 2.43], USERS, "ub"), ([1, 1, 2, 2, 3, 3, 4, 4], PARTS, "u(br)")],
)
def test_a_header_of_numbers_is_no_user(tmp_path, header, table, axes):
    with pytest.raises(ValueError, match="line 1 looks like a header"):
        read_rows(tmp_path, [header, *table], axes)


@pytest.mark.parametrize("labels", [None, list("abcdefgh")])
@pytest.mark.parametrize("names", [[None, None], ["time_s", "User ID"]])
def test_pandas_with_an_index_of_two_levels(tmp_path, labels, names):
    pandas = pytest.importorskip("pandas")
    index = pandas.MultiIndex.from_product([[0.5, 1.5], [1, 2, 3]], names=names)
    text = pandas.DataFrame(PARTS, index, labels).to_csv()
    np.testing.assert_array_equal(read(tmp_path, text, "u(br)"), USERS)


def test_a_first_user_with_a_label_and_no_value_is_counted(tmp_path):
    header, rows = rows_of("labelled")
    with pytest.warns(UserWarning, match="dropped 1 of 7 users"):
        found = read_rows(tmp_path, [*header, ["ue0", *["NA"] * 4], *rows], "ub")
    np.testing.assert_array_equal(found, USERS)


def test_an_empty_row_within_the_table_is_reported(tmp_path, caplog):
    rows = [*USERS[:3], [""] * 4, *USERS[3:], [""] * 4]
    np.testing.assert_array_equal(read_rows(tmp_path, rows, "ub"), USERS)
    assert "Skipped 1 empty row" in caplog.text


@pytest.mark.parametrize("place", [2, 7])
def test_a_title_over_a_later_column_makes_no_index_of_those_before(tmp_path, place):
    title = ["Tuesday" if column == place else "" for column in range(8)]
    np.testing.assert_array_equal(read_rows(tmp_path, [title, *PARTS], "u(br)"), USERS)


def test_the_statistics_of_pandas_are_no_users(tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(PARTS)
    text = pandas.concat([frame, frame.describe()]).to_csv()
    np.testing.assert_array_equal(read(tmp_path, text, "u(br)"), USERS)
