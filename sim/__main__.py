"""This is what `python -m sim` runs."""

import gc
import sys

from sim.cli import main

if __name__ == "__main__":
    gc.set_threshold(50_000)  # the libraries and the figures are many objects, and few of them are garbage
    status = main()
    gc.freeze()  # or Python would end by sweeping all the objects of the libraries
    sys.exit(status)
