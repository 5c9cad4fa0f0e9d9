"""The areas of the API to which a token can be limited."""

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views import View

from clregister.accounts.models import Token
from clregister.common.types import Label

# Each area's label, and the packages whose routes it has. A view's own `area` goes before its package.
_AREAS: dict[str, tuple[Label, tuple[str, ...]]] = {
    "register": (_("Register: liabilities, parties and events"), ("clregister.register.",)),
    "desk": (_("Payments due and demands"), ("provisioning.desk.",)),
    "imports": (_("Imports, of every kind"), ("clregister.imports.",)),
    "risk": (_("Risk: grades, scorecards and risk factors"), ("clregister.risk.", "clregister.credit.")),
    "reference": (_("Reference data: rates, curves and policy"), ("clregister.reference.", "clregister.economy.")),
    "valuations": (_("Valuations and studies"), ("simulations.", "provisioning.stress.")),
    "accounts": (_("Accounts: periods and journals"), ("provisioning.ledger.",)),
    "fees": (_("Fees and the reserve"), ("provisioning.fees.",)),
    "collection": (_("Collection: receivables, bills and write-offs"), ("provisioning.collection.",)),
    "reports": (
        _("Reports and plans"),
        ("provisioning.reports.", "provisioning.statements.", "provisioning.planning."),
    ),
    "committee": (_("Committee"), ("provisioning.committee.",)),
    "feed": (_("The feed of changes"), ()),
    "approvals": (_("Approvals and oversight"), ()),
    "audit": (_("Audit trail"), ()),
    "administration": (
        _("Administration: users, tokens and settings"),
        ("clregister.accounts.", "clregister.operations."),
    ),
}
LABELS = {area: label for area, (label, _packages) in _AREAS.items()}
# These routes describe the API or the caller, so every token reaches them.
EVERYWHERE = "everywhere"


def area_of(view: type) -> str | None:
    if view.__module__.startswith("drf_spectacular."):
        return EVERYWHERE
    by_package = (area for area, (_label, packages) in _AREAS.items() if view.__module__.startswith(packages))
    return getattr(view, "area", None) or next(by_package, None)


def refusal(token: Token, method: str, view: View | None) -> str:
    """Why this token may not make this request, or nothing. Its user's roles are checked afterwards."""
    if token.read_only and method not in ("GET", "HEAD", "OPTIONS"):
        return gettext("This token can only read.")
    if token.areas and area_of(type(view)) not in (*token.areas, EVERYWHERE):
        return gettext("This token reaches only these areas: %(areas)s.") % {"areas": ", ".join(token.areas)}
    return ""
