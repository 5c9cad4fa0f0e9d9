from tests.ledger.conftest import _without_statements, book, close  # noqa: F401
