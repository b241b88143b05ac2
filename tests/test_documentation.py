"""The docstrings' examples and the manual's snippets run as they stand."""

import doctest
import inspect
import re
import textwrap
from pathlib import Path

import pytest

import mne_ncsde as ncsde

ROOT = Path(__file__).parents[1]
MODULES = ncsde, ncsde.datasets, ncsde.metrics, ncsde.simulation, ncsde.viz
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
OURS = {
    name: item
    for name, item in PUBLIC.items()
    if getattr(item, "__module__", "").startswith("mne_ncsde")
}
WITH_EXAMPLES = [name for name, item in OURS.items() if ">>>" in item.__doc__]
SNIPPET = re.compile(
    r"```python\n(.*?)```|code-block:: python\n\n((?:   [^\n]*\n|\n)+)", re.S
)
PAGES = [
    ROOT / "README.md",
    ROOT / "doc/index.rst",
    *sorted(ROOT.glob("doc/guide/*.rst")),
]


@pytest.fixture(autouse=True)
def _work_in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MNE_DATASETS_EEGBCI_PATH", raising=False)


def test_every_public_function_has_an_example():
    functions = {name for name, item in OURS.items() if inspect.isfunction(item)}
    assert functions - set(WITH_EXAMPLES) == set()


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_example(name, request, monkeypatch):
    if name.startswith("load_"):
        monkeypatch.setenv("MNE_DATA", str(request.getfixturevalue("recordings")))
    if "regress_spectra(" in PUBLIC[name].__doc__:
        pytest.importorskip("formulaic")
    example = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, {}, name, None, 0
    )
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0


@pytest.mark.filterwarnings("ignore:A power law with peaks describes")
@pytest.mark.filterwarnings("ignore:.*s9-run.*Some blinks could not")
@pytest.mark.filterwarnings("ignore:Participants without an alpha peak")
@pytest.mark.filterwarnings("ignore:The amount of (blinks and eye movements|muscle)")
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if SNIPPET.search(p.read_text("utf-8"))],
    ids=lambda p: p.stem,
)
@pytest.mark.slow
def test_a_pages_snippets_run_in_order(page, recordings, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(recordings))
    names = {"__name__": "snippet"}
    for groups in SNIPPET.findall(page.read_text("utf-8")):
        snippet = textwrap.dedent("".join(groups))
        for module in {"specparam", "distributed"} & set(snippet.split()):
            pytest.importorskip(module)
        if "regress_spectra" in snippet:
            pytest.importorskip("formulaic")
        exec(snippet, names)
    assert "ncsde" in names
