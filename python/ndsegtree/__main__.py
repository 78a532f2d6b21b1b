"""`python -m ndsegtree` is the command, for an environment whose scripts are not on the path."""

import sys

from _ndsegtree_command import main

if __name__ == "__main__":
    sys.exit(main())
