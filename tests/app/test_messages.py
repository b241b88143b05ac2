"""How the package's messages are worded for the page."""

import ast
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_ncsde as ncsde
from mne_ncsde._utils.logging import quietly

pytest.importorskip("shiny")
from mne_ncsde._app.inputs import from_file
from mne_ncsde._app.messages import explain, reword

PACKAGE = Path(ncsde.__file__).parent
PYTHON = re.compile(r"[a-z]_[a-z]|\w=|\w\[|\(\)|mne\.|\b([ft]m(in|ax)|sfreq|picks)\b")
ADVICE = re.compile(
    r"(^|[:;,] (or |and |then )?)"
    r"(add|call|choose|give|leave|lower|open|pass|raise|run|see|set|try|use) ",
    re.I,
)


def text_of(node):
    """Return a string in the source, with X for what is only known when it runs."""
    if isinstance(node, ast.JoinedStr):
        return "".join(map(text_of, node.values))
    if isinstance(node, ast.BinOp):
        return text_of(node.left) + text_of(node.right)
    return str(node.value) if isinstance(node, ast.Constant) else "X"


@pytest.fixture(scope="module")
def messages():
    """The text of each error and warning that the package makes, by its place."""
    found = {}
    for path in PACKAGE.rglob("*.py"):
        if path.parent.name == "_cli":
            continue
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_call = isinstance(node, ast.Call) and node.args
            if is_call and ast.unparse(node.func).endswith(("Error", "warn")):
                found[f"{path.name}:{node.lineno}"] = text_of(node.args[0])
    assert len(found) > 200
    return found


def cause_of(message):
    return re.split(r"(?<=[.?]) ", message)[0]


def test_no_cause_holds_python_advice(messages):
    """The first sentence is always shown, so such advice belongs in a later one."""
    broken = {}
    for place, message in messages.items():
        cause = reword(cause_of(message))
        if (advice := ADVICE.search(cause)) and PYTHON.search(cause, advice.start()):
            broken[place] = cause
    assert not broken


def test_every_message_keeps_its_cause_and_no_python_follows(messages):
    for place, message in messages.items():
        cause, shown = reword(cause_of(message)), reword(message)
        assert shown.startswith(cause), place
        assert not PYTHON.search(shown.removeprefix(cause)), place


@pytest.mark.parametrize(
    ("remedy", "shown"),
    [
        ("They are kept.", " They are kept."),
        ("Save my_file.xls as CSV.", " Save my_file.xls as CSV."),
        ("Narrow fmin and fmax.", ' Narrow "From (Hz)" and "To (Hz)".'),
        ("Add it to info['bads'].", ' Add it to "Bad channels".'),
        ("Try reference='csd'.", ' Try "Reference: Current source density".'),
        ("Give sfreq=249.5.", ' Give "Sampling rate (Hz): 249.5".'),
        ("Lower n_basis or segment_duration.", ' See "Basis size".'),
        ("Call set_montage first. Or use set_montage.", ' See "Montage".'),
        ("Give read_recording the unit.", ' See "Unit".'),
        ("Pass longer data, or raise tmax.", ' See "To (s)".'),
        ("Look at the result's sources. They are kept.", " They are kept."),
        ("Name them in picks.", ""),
        ("overlap=0.5 would help.", ""),
        ("Give it the type 'eog'.", ""),
        ("Look at quality().", ""),
        ("Run: pip install edfio", ""),
        ("\nconsider mne.Annotations", ""),
    ],
)
def test_a_remedy_is_shown_where_there_is_a_control(remedy, shown):
    assert reword(f"It failed. {remedy}") == f"It failed.{shown}"


def test_advice_that_is_followed_already_is_left_out():
    message = "Too noisy. Try artifacts='correct', or a lower fmax."
    assert "Correct" in reword(message, ["artifacts='keep'"])
    assert reword(message, ["artifacts='correct'"]) == 'Too noisy. See "To (Hz)".'


def test_an_automatic_value_is_an_empty_field():
    shown = reword("n_basis must be 4 or 'auto'; got None.")
    assert shown == '"Basis size" must be 4 or empty; got empty.'


@given(
    st.lists(st.sampled_from(["fmax", "sfreq", "bads", "raw", "01"]), min_size=1),
    st.sampled_from("_-."),
)
def test_the_names_of_files_and_channels_stay_as_they_are(parts, separator):
    message = f"{separator.join(parts)}.csv has Cz.. and left_ear (n_x). So it is."
    assert reword(message) == message


def explained(function, *arguments, **options):
    with pytest.raises(Exception) as caught:
        function(*arguments, **options)
    return explain(caught.value)


def test_an_error_that_the_package_did_not_word_goes_to_the_terminal(capsys):
    # The first arises in a line of the package, and the second in another library.
    assert "unexpectedly" in explained(reword, None)
    assert "unexpectedly" in explained(ast.literal_eval, "x")
    assert "malformed node" in capsys.readouterr().err


@pytest.mark.parametrize(
    "ending", ["pdf", "fif", "edf", "set", "vhdr", "xlsx", "npy", "csv.gz"]
)
def test_what_another_library_said_goes_to_the_terminal(tmp_path, capsys, ending):
    (path := tmp_path / f"a.{ending}").write_text("Not a recording.\n" * 200)
    with pytest.raises(ValueError) as caught, quietly():
        ncsde.read_recording(path)
    original = caught.value.__cause__
    if ending in ("xlsx", "npy"):
        original = original.__cause__
    said = str(original).rstrip(".")
    assert said in str(caught.value)
    shown = explain(caught.value)
    assert path.name in shown and said not in shown and not re.search(r"[()]", shown)
    assert said in capsys.readouterr().err


def test_a_tables_cause_is_shown_whatever_its_columns_are_called(tmp_path):
    rows = "".join(f"{index / 100},a\n" for index in range(100))
    (tmp_path / "a.csv").write_text(f"time_s,event_name\n{rows}")
    shown = explained(from_file, tmp_path / "a.csv")
    assert "only time_s, event_name" in shown and "The app reads" in shown


def test_a_file_is_named_without_the_folder_of_the_upload():
    with TemporaryDirectory(prefix="ncsde-") as folder:
        assert reword(f"{Path(folder, 'a.edf')} is empty.") == "a.edf is empty."


def test_a_missing_package_is_named_in_the_terminal(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(mne.io, "read_raw", lambda _: __import__("no_such_reader"))
    (tmp_path / "a.snirf").write_text("sound")
    shown = explained(ncsde.read_recording, tmp_path / "a.snirf")
    assert shown == "MNE needs another package to read a.snirf."
    assert "no_such_reader" in capsys.readouterr().err
