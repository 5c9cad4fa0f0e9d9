"""Record a government's contingent liabilities and identify their risks."""

from clregister import _renamed

_renamed.forward_old_names()
