"""Collective spectral density estimation and channel clustering for MNE-Python."""

import lazy_loader

from ._version import __version__ as __version__

# The public names are in __init__.pyi, and are imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
