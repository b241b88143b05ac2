"""Text tables as people save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_ncsde as ncsde

NAMES = ["Fp1", "Cz", "O2"]
VALUES = np.random.default_rng(0).normal(0, 900, (40, 3)).round(2)


def text(separator=",", number="{}", mark=".", header=NAMES, before=""):
    def row(i, values):
        fields = [
            number.format(value).translate({46: mark, 44: ",."[mark == ","]})
            for value in values
        ]
        return before.format(i=i, t=i / 250) + separator.join(fields)

    lines = [row(*item) for item in enumerate(VALUES)]
    return "\n".join([separator.join(header), *lines]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ncsde.read_recording(path, **({"sfreq": 250} | options)).pick("eeg")

    return read


SPELLINGS = {
    "comma": text(),
    "tab": text("\t"),
    "spaces": text(" ", "{:12}"),
    "padded": text(", "),
    "decimal commas": text(";", mark=","),
    "quoted decimal commas": text(",", '"{}"', ","),
    "thousands": text(";", "{:,.2f}", ","),
    "quoted thousands": text(",", '"{:,.2f}"'),
    "exponents": text("\t", "{:.8E}"),
    "quoted names": text(header=[f'"{name}"' for name in NAMES]),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text("\t").encode("utf-16"),
    "UTF-16 unmarked": text("\t").encode("utf-16-le"),
    "Windows": text(header=[f"{n} (µV)" for n in NAMES]).encode("cp1252"),
    "carriage returns": text().replace("\n", "\r\n"),
    "old Mac": text().replace("\n", "\r"),
    "title": "Resting EEG, subject 3\n\n" + text(),
    "padded title": "Resting EEG;;\n;;\n" + text(";"),
    "Excel's hint": "sep=;\n" + text(";"),
    "comments": "% Board = Cyton\n# 1, 2, 3\n" + text(),
    "commented header": "# " + text(),
    "row of units": text().replace("\n", "\nuV,uV,uV\n", 1),
    "empty rows": text().replace("\n", "\n\n,,\n", 9),
    "trailing separators": text().replace("\n", ",\n"),
    "empty last column": text(header=[*NAMES, "Marker"]).replace("\n", ",\n"),
    "rare marker": text(header=[*NAMES, "Note"])
    .replace("\n", ",\n")
    .replace(f"{VALUES[2, 2]},", f"{VALUES[2, 2]},eyes closed"),
    "footer": text() + "End of export\n",
    "pandas index": text(header=["", *NAMES], before="{i},"),
    "R's row names": text(before='"{i}",'),
    "time": text(header=["t", *NAMES], before="{t},"),
    "clock": text(header=["When", *NAMES], before="12:00:{t:06.3f},"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling(read, spelling):
    raw = read(SPELLINGS[spelling])
    assert raw.ch_names == NAMES
    assert_allclose(raw.get_data(), 1e-6 * VALUES.T)


def test_no_header(read):
    raw = read(text(header=[]))
    assert raw.ch_names == ["Column 1", "Column 2", "Column 3"]
    assert_allclose(raw.get_data(), 1e-6 * VALUES.T)


def test_units(read):
    stated = text(header=[f"{name} [mV]" for name in NAMES])
    assert_allclose(read(stated).get_data(), 1e-3 * VALUES.T)
    assert_allclose(read(stated, unit="V").get_data(), VALUES.T)


def test_stated_rate(read):
    stated = "%Sample Rate = 125 Hz\n" + text()
    assert read(stated, sfreq=None).info["sfreq"] == 125
    with pytest.warns(RuntimeWarning, match="states a sampling rate of 125"):
        read(stated)
    with pytest.raises(ValueError, match="Give sfreq"):
        read(text(), sfreq=None)


@pytest.mark.parametrize("missing", ["", "NaN", "NA"])
def test_a_missing_value_keeps_its_place(read, missing):
    data = read(text().replace(f",{VALUES[7, 1]},", f",{missing},")).get_data()
    assert np.argwhere(np.isnan(data)).tolist() == [[1, 7]]


def test_a_guessed_code_page_is_mentioned(read):
    content = text(header=["Лоб", "Cz", "O2"]).encode("cp1251")
    with pytest.warns(RuntimeWarning, match="read as cp1252"):
        read(content)
    assert read(content, encoding="cp1251").ch_names[0] == "Лоб"


def test_an_ambiguous_comma_is_asked_about(read):
    content = "a;b\n" + "1,234;5,678\n2,345;3,456\n" * 9
    with pytest.raises(ValueError, match="decimals or thousands"):
        read(content)
    assert read(content, decimal=",").get_data()[0, 0] == pytest.approx(1.234e-6)
    assert read(content, decimal=".").get_data()[0, 0] == pytest.approx(1234e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no columns of numbers"),
        ("Fp1,Cz\n", "no columns of numbers"),
        (bytes(range(256)), "no columns of numbers"),
        (text(mark=","), "header has 3 names but the rows have 6"),
        (
            text().replace(str(VALUES[3, 1]), "oops"),
            "Line 5 has 'oops' in the column Cz",
        ),
        (text().replace(str(VALUES[3, 1]), "1,2"), "Line 5 has 4 values"),
        (text(" ").replace(str(VALUES[3, 1]), ""), "Line 5 has 2 values"),
        (text().replace(str(VALUES[0, 0]), "#DIV/0!"), "Line 2 has '#DIV/0!'"),
        ("\n".join([",".join(["1.5"] * 2100)] * 3000), "limits are 2,048 channels"),
        ("time,Cz\n" + "".join(f"{i},({i}.5)\n" for i in range(40)), "Cz are text"),
    ],
    ids=range(10),
)
def test_says_why_it_cannot_be_read(read, content, message):
    with pytest.raises(ValueError, match=f"table.csv.*{message}"):
        read(content)
