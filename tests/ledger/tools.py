from decimal import Decimal

BULLET = {"repayment": "bullet", "maturity_date": "2030-12-31"}


def moved(amounts):
    """The amounts that are not nil, as decimals."""
    return {name: Decimal(amount) for name, amount in amounts.items() if Decimal(amount)}
