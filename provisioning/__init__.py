"""Account for contingent liabilities and monitor them."""
