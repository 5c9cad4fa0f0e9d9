"""What a valuation lacks, which liabilities need it, and where it is put right."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext as _

from clregister.common.pages import Button
from clregister.common.roles import Permission
from clregister.common.types import Context
from clregister.reference.market import MissingData
from clregister.reference.models import IndexCurve
from clregister.register.models import Liability
from simulations.runs.values import Lack

# So many of the liabilities that need one thing are named, and so many things in one message.
MOST_NAMED, MOST_LACKS = 10, 20


class Lacking(MissingData):
    """A valuation cannot be made without these."""

    def __init__(self, lacks: list[Lack]) -> None:
        self.lacks = lacks
        rest = [_("%d more are missing.") % (len(lacks) - MOST_LACKS)] if lacks[MOST_LACKS:] else []
        super().__init__(" ".join([*map(in_words, lacks[:MOST_LACKS]), *rest]))


def lack_of(missing: MissingData, liability: Liability) -> Lack:
    return {"message": str(missing), "needed": missing.needed, "liabilities": [(liability.pk, liability.reference)]}


def merged(lacks: Iterable[Lack]) -> list[Lack]:
    """Each thing once, with one more liability than is named if there are more."""
    found: dict[str, Lack] = {}
    for lack in lacks:
        named = found.setdefault(lack["message"], {**lack, "liabilities": []})["liabilities"]
        named += [one for one in lack["liabilities"] if one not in named][: MOST_NAMED + 1 - len(named)]
    return list(found.values())


def in_words(lack: Lack) -> str:
    names = ", ".join(reference for _pk, reference in lack["liabilities"][:MOST_NAMED])
    more = len(lack["liabilities"]) > MOST_NAMED
    needed = _("It is needed for %s and others.") if more else _("It is needed for %s.")
    return f"{lack['message']} {needed % names}"


def _mends(lack: Lack, indexes: list[str]) -> Iterator[Button]:
    needed = dict(sorted(lack["needed"].items()))
    if "currency" in needed:
        yield Button(_("Add the rate"), f"{reverse('rate-new')}?{urlencode(needed)}", Permission.RECORD)
    elif "index" in needed:
        yield Button(
            _("Add a curve for %(index)s") % needed, f"{reverse('index-new')}?{urlencode(needed)}", Permission.RECORD
        )
        # Letters that are swapped are the commonest slip.
        meant = [name for name in indexes if sorted(name) == sorted(needed["index"])]
        meant += get_close_matches(needed["index"], indexes, 1)
        guess = {} if not meant or needed["index"] in indexes else {"rate_index": meant[0]}
        for pk, reference in lack["liabilities"][:MOST_NAMED]:
            label = _("Change the index of %(name)s to %(rate_index)s") if guess else _("Change the index of %(name)s")
            address = f"{reverse('liability-edit', args=[pk])}?{urlencode(guess)}#id_rate_index"
            yield Button(label % (guess | {"name": reference}), address, Permission.RECORD)


def with_mends(lacks: Iterable[Lack]) -> list[Context]:
    """For `runs/lacks.html`."""
    indexes = list(IndexCurve.objects.order_by("index").values_list("index", flat=True).distinct())
    return [{"text": in_words(lack), "mends": list(_mends(lack, indexes))} for lack in lacks]
