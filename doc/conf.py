"""Sphinx configuration."""

import sys
from pathlib import Path

import mne_ncsde

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "mne-ncsde"
copyright = "the mne-ncsde developers"
release = mne_ncsde.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "mathml",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]

autodoc_typehints = "none"  # the docstrings give the types, with shapes and units
numpydoc_show_class_members = False
nitpicky = True
# Other projects' names are not linked, so that the manual builds offline.
nitpick_ignore_regex = [("py:.*", r"(mne|scipy|sklearn)\..*")]

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "within_subsection_order": "FileNameSortKey",
    "ignore_repr_types": r"matplotlib\.|mne\.io\.",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "remove_config_comments": True,
}

html_math_renderer = "mathml"
html_theme = "pydata_sphinx_theme"
html_title = "mne-ncsde"
html_static_path = ["_static"]
html_css_files = ["style.css"]
html_show_sourcelink = False
