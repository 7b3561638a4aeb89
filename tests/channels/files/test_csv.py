"""CSV as people and programs write it, and what is refused."""

import numpy as np
import pytest

from lofi_gym import load_channels

TABLE = np.array([[1.5 - 2j, -0.25 + 1e-7j, 3 + 0j], [0.5j, 2 + 1j, -4.5 - 0.125j]])
CLEAN = "1.5-2i,-0.25+1e-07i,3+0i\n0+0.5i,2+1i,-4.5-0.125i\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_channels(path, axes="ub").vectors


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
        (CLEAN + "1+1i,,2+2i\n", "line 3 holds ''"),
        (CLEAN + "#DIV/0!,1+1i,2+2i\n", "line 3 holds '#DIV/0!'"),
        ("#N/A,1+1i,2+2i\n" + CLEAN, "line 1 holds '#N/A'"),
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
