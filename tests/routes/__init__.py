"""Who may use each route, in one module for each area of the product.

`PAGES` says who may open a page or press its button, and `API` who may read a route and who may write to it.
`EXCEPTIONS`, by route and method, goes before both.
"""

ROLES = {"admin", "analyst", "approver", "committee", "auditor", "agency"}
READERS = ROLES - {"admin", "agency"}
REGISTER = READERS | {"agency"}
ADMIN, ANALYST, APPROVER, AUDITOR = ({role} for role in ("admin", "analyst", "approver", "auditor"))
PROPOSERS, POLICY = {"analyst", "agency"}, {"analyst", "approver"}


def each(names, roles, suffixes=("",)):
    return {name + suffix: roles for name in names.split() for suffix in suffixes}


FORMS = ("-new", "-edit", "-delete")
BOTH = ("-list", "-detail")
