"""The types of a run's results name the same figures as its tables and its API."""

from simulations.runs.api import TOTALS
from simulations.runs.models import FIGURES, RunLiability
from simulations.runs.values import ResultRow, Totals


def test_a_result_row_has_a_key_for_each_column():
    columns = {field.attname for field in RunLiability._meta.concrete_fields} - {"id", "run_id"}
    assert ResultRow.__annotations__.keys() == columns


def test_the_totals_are_those_that_the_api_describes():
    assert Totals.__annotations__.keys() == TOTALS.fields.keys()
    assert Totals.__required_keys__ == {name for name, field in TOTALS.fields.items() if field.required}
    assert set(FIGURES) <= Totals.__required_keys__
