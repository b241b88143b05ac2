"""Which of several uploaded files is opened, and how messages are worded."""

import pytest

pytest.importorskip("shiny")
from mne_ncsde._app.inputs import restore_names
from mne_ncsde._app.views import alert


@pytest.mark.parametrize(
    "names",
    [
        "a.vhdr a.eeg a.vmrk",
        "a.EEG a.21E a.PNT a.LOG",
        "a.cdt a.cdt.dpa a.cdt.cef",
        "a.dat a.dap a.rs3",
    ],
)
def test_a_set_of_files_is_one_recording(tmp_path, names):
    (source := tmp_path / "0").write_text("")
    (folder := tmp_path / "upload").mkdir()
    files = [{"name": n, "size": 0, "datapath": source} for n in names.split()[::-1]]
    assert restore_names(files, folder).name == names.split()[0]


@pytest.mark.parametrize(
    "advice",
    [
        ". Use artifacts='correct', which subtracts them instead.",
        ": try artifacts='correct', or a lower fmax.",
        "; or, if eyes and muscle cost them, use artifacts='correct'.",
    ],
)
def test_advice_that_is_followed_already_is_left_out(advice):
    assert "Subtract" in str(alert("warning", f"Too noisy{advice}"))
    assert ">Too noisy.<" in str(
        alert("warning", f"Too noisy{advice}", ["artifacts='correct'"])
    )
