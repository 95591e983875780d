"""``python -m reliq``."""

import sys

from reliq.cli import main

if __name__ == "__main__":
    sys.exit(main())
