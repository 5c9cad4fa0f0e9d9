"""Record a government's contingent liabilities and identify their risks."""
