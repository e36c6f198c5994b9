"""`python -m etbridge`."""

import sys

from etbridge.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
