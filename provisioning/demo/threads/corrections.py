"""Two mistakes that are put right: a file in the wrong unit, and a lender that was recorded under two names."""

from io import BytesIO
from typing import TYPE_CHECKING

from clregister.common.errors import Conflict
from clregister.imports.services import import_start
from clregister.imports.undo_services import import_undo
from clregister.register import services as register
from clregister.register.merge_services import party_merge
from clregister.register.models import Liability

if TYPE_CHECKING:
    from provisioning.demo.story import Story


def _undo_a_wrong_file(story: "Story") -> None:
    file = BytesIO(f"reference,outstanding,balance_date\nG-130,45,{story.on(1, 3, 31)}\n".encode())
    file.name = "balances-in-millions.csv"
    loaded = import_start(story.analyst, file, {})
    if loaded.report["errors"]:
        raise Conflict(str(loaded.report["errors"]))
    import_undo(story.analyst, pk=loaded.pk, reason="The balance was in millions, and the file did not say so.")


def _merge_a_second_spelling(story: "Story") -> None:
    loan = Liability.objects.get(reference="G-140")
    misspelt = register.liability_save(story.analyst, pk=loan.pk, data={"creditor": "Regional Dev. Bank"})
    assert loan.creditor_id
    assert misspelt.creditor_id
    party_merge(story.analyst, misspelt.creditor_id, loan.creditor_id)


def after_close(story: "Story", year: int) -> None:
    if year == 0:
        _undo_a_wrong_file(story)
        _merge_a_second_spelling(story)
