from datetime import date

import pytest

from provisioning.committee.clock import on_day
from tests.committee.office import Office


@pytest.fixture
def office(db):
    """On 15 June 2021, so that years and quarters fall the same whenever the tests run."""
    with on_day(date(2021, 6, 15)):
        yield Office()
