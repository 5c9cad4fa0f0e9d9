"""Time and memory of importing loans. Run: python3 manage.py test tests/benchmarks -m benchmark -s"""

import pytest

from tests.benchmarks.tools import command, write_loans

pytestmark = pytest.mark.benchmark


@pytest.mark.parametrize("count", [10_000, 30_000, 100_000])
def test_import(count, tmp_path):
    home, file = tmp_path / "home", tmp_path / "loans.csv"
    write_loans(file, count)
    command(home, "migrate")
    _, idle_seconds, idle_memory = command(home, "migrate")
    for step, expected in (("new", f"{count} created"), ("again", f"{count} unchanged")):
        output, seconds, memory = command(home, "import", file)
        assert expected in output
        print(
            f"\n{count:>7} loans, {step:<5} {seconds:6.1f} s, {memory:5.0f} MB"
            f" (of which start-up: {idle_seconds:.1f} s, {idle_memory:.0f} MB)",
            end="",
        )
