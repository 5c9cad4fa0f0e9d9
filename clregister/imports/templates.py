"""Empty workbooks to fill in."""

from django.http import FileResponse, Http404
from django.utils.translation import gettext as _

from clregister.common import exports
from clregister.imports.loaders import LOADERS
from clregister.imports.loaders._described import is_own, own_specs
from clregister.imports.loaders.base import guide
from clregister.imports.loaders.liabilities import LiabilityLoader, specs_of
from clregister.register.kinds import KINDS


def template_of(kind: str) -> FileResponse:
    """For one kind of liability or of import, with a sheet that explains its columns."""
    if kind not in KINDS and kind not in LOADERS:
        raise Http404
    specs = specs_of([kind]) if kind in KINDS else LOADERS[kind].specs()
    if kind in KINDS or kind == LiabilityLoader.kind:
        specs = {name: spec for name, spec in specs.items() if not is_own(name)} | own_specs(retired=False)
    required = LOADERS[kind].required if kind in LOADERS else ()
    explained = {name: spec for name, spec in specs.items() if name != "kind" or kind not in KINDS}
    return exports.download(kind, "xlsx", {kind: [list(explained)], _("Guide"): guide(explained, required)})
