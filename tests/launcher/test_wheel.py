"""The wheel does the main job outside the checkout, with none of the development packages."""

import json
import re
import subprocess
import sys
import sysconfig
import venv
from decimal import Decimal
from importlib import metadata
from pathlib import Path

import pytest
import uv

from tests.launcher.installation import CHECKOUT, REGISTER


def install_wheel(folder):
    """A new environment with the wheel, and links to its locked dependencies so that none is downloaded."""
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=CHECKOUT, check=True)
    environment = folder / "environment"
    venv.create(environment, symlinks=True)
    install = [
        uv.find_uv_bin(),
        "pip",
        "install",
        "--offline",
        "--no-cache",
        "--no-deps",
        "--python",
        environment,
    ]
    subprocess.run([*install, *folder.glob("*.whl")], check=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": environment}))
    for name in re.findall(r"^([\w.-]+)==", (CHECKOUT / "requirements.lock").read_text(), re.MULTILINE):
        for distribution in metadata.distributions(name=name):
            for entry in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                if not (packages / entry).exists():
                    (packages / entry).symlink_to(distribution.locate_file(entry))
    return environment / "bin" / "clregister"


@pytest.mark.slow
@pytest.mark.promise
def test_the_installed_command_does_the_main_job(unused, tmp_path):
    unused.program = [install_wheel(tmp_path)]
    (tmp_path / "register.csv").write_text(REGISTER)
    assert "in a checkout" in unused.run("test").errors
    old_name = "from clregister.credit import statements; print(statements.__name__)"
    python = unused.program[0].with_name("python")
    found = subprocess.check_output([python, "-I", "-c", old_name], text=True)
    assert found.strip() == "clregister.credit.company_accounts"

    up = unused.up()
    stylesheets = up.stylesheets()
    assert set(stylesheets.values()) == {200}
    manual = "from clregister.site import settings; print(*(file.name for file in settings.MANUAL_ROOT.iterdir()))"
    carried = subprocess.check_output([python, "-I", "-c", manual], text=True).split()
    assert sorted(carried) == sorted(file.name for file in (CHECKOUT / "docs").glob("*.*"))

    assert json.loads(unused.result_of("import", tmp_path / "register.csv", "--json"))["created"] == 1
    run = json.loads(unused.result_of("provision", "--as-of", "2024-12-31", "--json"))
    assert run["status"] == "succeeded"
    assert Decimal(run["totals"]["outstanding"]) == 1_000_000  # no repayment falls due in the first year
    unused.result_of("verify", str(run["id"]))

    up.terminate()
    assert up.finish().returncode == 0
    assert unused.processes() == []
