"""``python -m wasscov``."""

import sys

from wasscov._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
