"""Records the release's interface in `ad9bbcd/`, so that checking it needs no history.

    .venv/bin/python -m tests.release.make_interface CHECKOUT_OF_THE_RELEASE

Run it again only when a check learns to record more.
"""

import json
import subprocess
import sys
from pathlib import Path

RELEASE = "ad9bbcd"
FOLDER = Path(__file__).parent / RELEASE


def write(name, described):
    """One entry a line."""
    lines = (f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in described.items())
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(checkout):
    git = ["git", "-C", checkout]
    if not subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).startswith(RELEASE):
        sys.exit(f"{checkout} is not at commit {RELEASE}.")
    if subprocess.check_output([*git, "status", "--porcelain"]):
        sys.exit(f"{checkout} has changes.")
    # From here on, the product is the release's.
    sys.path.insert(0, str(checkout))
    import django

    from clregister.launcher.environment import configured_without_servers

    with configured_without_servers():
        django.setup()
        from tests.release import api_fields, inventories, python_names

        write("python", python_names.describe(checkout, inventories.PACKAGES))
        write("api", api_fields.describe())
        for name, describe in inventories.INVENTORIES.items():
            write(name, describe())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
