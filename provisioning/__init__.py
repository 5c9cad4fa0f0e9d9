"""Account for contingent liabilities and monitor them."""

from clregister import _renamed

_renamed.forward_old_names()
