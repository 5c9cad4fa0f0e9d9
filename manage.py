#!/usr/bin/env python3
"""Run clregister from a checkout, installing what it needs into .venv first: `python3 manage.py --help`."""

import os
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)


def main() -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("clregister needs Python 3.11 or newer, and this is " + sys.version.split()[0] + ".")
    if os.name != "posix":
        sys.exit("clregister runs on Linux and macOS. On Windows, use WSL or Docker.")
    sys.path.insert(0, str(Path(__file__).resolve().parent))
    from clregister.launcher import bootstrap, cli

    bootstrap.enter_environment(sys.argv[1:])
    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
