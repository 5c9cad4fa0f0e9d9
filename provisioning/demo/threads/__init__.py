"""The parts of the demo's story that each follow one area of the product through the years."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any


def tell(moment: str, *arguments: Any) -> None:
    """Call each thread's function for this moment, if it has one, in the threads' alphabetical order.

    The moments are `during_year(story, year)`, `after_close(story, year)`, `this_year(story)` before the open
    quarter is valued, and `today(story)` at the very end, with four eyes on.
    """
    for thread in iter_modules(__path__):
        if happen := getattr(import_module(f"{__name__}.{thread.name}"), moment, None):
            happen(*arguments)
