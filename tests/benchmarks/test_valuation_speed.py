"""Time and memory of valuing loans, in one process. Run: python3 manage.py test tests/benchmarks -m benchmark -s"""

import pytest

from tests.benchmarks.tools import command, write_loans

pytestmark = pytest.mark.benchmark


@pytest.mark.parametrize("count", [200, 2000])
def test_valuation(count, tmp_path):
    home, file = tmp_path / "home", tmp_path / "loans.csv"
    write_loans(file, count)
    command(home, "import", file)
    # The first valuation also compiles the generator.
    command(home, "provision", "--as-of", "2000-12-31")
    output, seconds, memory = command(home, "provision", "--as-of", "2024-12-31")
    assert f"{count} liabilities" in output
    print(f"\n{count:>7} loans, 100,000 scenarios {seconds:6.1f} s, {memory:5.0f} MB", end="")
