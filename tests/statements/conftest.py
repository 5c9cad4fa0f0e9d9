import os
import re
import shutil
import subprocess
from io import BytesIO
from zipfile import ZipFile

import openpyxl
import pytest


@pytest.fixture(scope="session")
def recalculate(tmp_path_factory):
    program = shutil.which("soffice") or shutil.which("localc")
    if not program:
        (pytest.fail if os.environ.get("CLREGISTER_REQUIRE_BROWSER") else pytest.skip)("LibreOffice is not installed.")
    folder = tmp_path_factory.mktemp("office")

    def calculated(content):
        # With no formula holding a value, all that is read below is LibreOffice's own work.
        with ZipFile(BytesIO(content)) as archive:
            assert not any(re.search(rb"</f><v>[^<]", archive.read(name)) for name in archive.namelist())
        (folder / "book.xlsx").write_bytes(content)
        (folder / "out" / "book.xlsx").unlink(missing_ok=True)
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        command = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "book.xlsx"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=300)
        book = openpyxl.load_workbook(folder / "out" / "book.xlsx", data_only=True)
        errors = [(s.title, c.coordinate) for s in book for row in s.iter_rows() for c in row if c.data_type == "e"]
        assert errors == []
        return book

    return calculated
