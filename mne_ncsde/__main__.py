"""Run the command line with ``python -m mne_ncsde``."""

import sys

from ._cli import main

if __name__ == "__main__":
    sys.exit(main())
