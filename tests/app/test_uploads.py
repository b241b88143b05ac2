"""Which of several uploaded files is opened."""

import pytest

pytest.importorskip("shiny")
from mne_ncsde._app.inputs import restore_names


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
