"""Misspellings that mypy must refuse. If it accepted one, it would report that line's `ignore` as unused."""

from clregister.common.pages import Page
from clregister.register.kinds.loan import LoanTerms
from simulations.runs.values import SealedEntry


def misspelt(page: Page, entry: SealedEntry) -> None:
    page.actor.requre(1)  # type: ignore[attr-defined]
    print(LoanTerms.clean({})["principl"])  # type: ignore[typeddict-item]
    print(entry["row"]["referenc"])  # type: ignore[typeddict-item]
