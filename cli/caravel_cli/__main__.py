"""`python -m caravel_cli` is `caravel`."""

import sys

from caravel_cli.main import main

if __name__ == "__main__":
    sys.exit(main())
