"""``mne-ncsde app``."""

from argparse import Namespace

import matplotlib

from .._extras import import_extra


def main(arguments: Namespace) -> None:
    """Serve the web app."""
    for module in "shiny", "pandas":
        import_extra(module, "app", "The web app")
    from .._app import serve

    matplotlib.use("agg")
    serve(arguments.host, arguments.port)
