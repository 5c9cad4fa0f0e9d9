"""What a run keeps as bytes: its sealed inputs, its steps' results and its scenarios."""

import zlib
from collections.abc import Mapping
from io import BytesIO
from typing import Any

import numpy as np
import psycopg
from django.db import connection
from django.utils.translation import gettext as _

from clregister.common.errors import Conflict
from clregister.common.models import Status
from simulations import engine
from simulations.engine.simulation import Chunk
from simulations.engine.tally import Focus
from simulations.runs import sealing
from simulations.runs.models import Run, SealedInputs, Step, StoredScenarios

# The inputs last read by this process, by their SHA-256, since a run's steps come one after another.
_LAST: dict[str, sealing.Sealed] = {}


def _as_bytes(arrays: Mapping[str, Any]) -> bytes:
    stored = BytesIO()
    np.savez(stored, **arrays)
    # Stored as they are: floats hardly compress, and this keeps a checksum.
    return zlib.compress(stored.getvalue(), 0)


def _as_arrays(stored: bytes | memoryview) -> dict[str, Any]:
    return dict(np.load(BytesIO(zlib.decompress(stored))))


def chunk_bytes(chunk: Chunk) -> bytes:
    arrays = chunk._asdict()
    if np.array_equal(chunk.losses, chunk.explicit_losses):
        del arrays["explicit_losses"]
    return _as_bytes(arrays)


def chunk_of(stored: bytes | memoryview) -> Chunk:
    arrays = _as_arrays(stored)
    return Chunk(**{"explicit_losses": arrays["losses"], **arrays})


def focus_bytes(focus: Focus) -> bytes:
    """Tail weights are stored only for the scenarios that have one."""
    rows = np.flatnonzero(focus.weights[:, 1] + focus.weights[:, 2])
    return _as_bytes(
        {"plain": focus.weights[:, 0], "rows": rows, "tail": focus.weights[rows, 1:], "marks": focus.marks}
    )


def focus_of(stored: bytes | memoryview) -> Focus:
    arrays = _as_arrays(stored)
    weights = np.zeros((len(arrays["plain"]), 3))
    weights[:, 0], weights[arrays["rows"], 1:] = arrays["plain"], arrays["tail"]
    return Focus(weights, arrays["marks"])


def _query(statement: bytes, *parameters: bytes | int | str) -> list[tuple[bytes, ...]]:
    """Run a statement in PostgreSQL's binary format. Django would send and parse bytes as hexadecimal text."""
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        cursor.execute(statement, parameters, prepare=False, binary=True)
        return cursor.fetchall() if cursor.description else []


def keep_result(step: Step, result: bytes) -> None:
    _query(b"UPDATE runs_step SET result = %b WHERE id = %s", result, step.pk)


def results_of(run: Run, stage: str) -> list[bytes]:
    """The results of a stage's steps, in order."""
    rows = _query(b"SELECT result FROM runs_step WHERE run_id = %s AND stage = %s ORDER BY first", run.pk, str(stage))
    return [result for (result,) in rows]


def keep_scenarios(run: Run, whole: Chunk) -> None:
    _query(b"INSERT INTO runs_storedscenarios (run_id, arrays) VALUES (%s, %b)", run.pk, chunk_bytes(whole))


def remember(sha256: str, sealed: sealing.Sealed) -> None:
    _LAST.clear()
    _LAST[sha256] = sealed


def forget() -> None:
    _LAST.clear()


def sealed_of(run: Run, *, keep: bool = False) -> sealing.Sealed:
    """Its inputs, with the shift and the number of scenarios that it used. `keep` holds them for the next call."""
    sealed = _LAST.get(run.inputs_sha256)
    if sealed is None:
        if keep:
            forget()
        sealed = sealing.unpack(bytes(SealedInputs.objects.get(pk=run.pk).document), run.inputs_sha256)
        if keep:
            remember(run.inputs_sha256, sealed)
    return sealed.as_run(run)


def require_finished(run: Run) -> None:
    if run.status != Status.SUCCEEDED:
        raise Conflict(_("There is no finished valuation %(id)s.") % {"id": run.pk})


def require_current(run: Run) -> None:
    """Refuses a run whose scenarios this engine cannot draw again, which is one from before the first release."""
    require_finished(run)
    if run.engine_version not in engine.REPEATED:
        message = _(
            "This valuation was made by engine version %(then)s. This is version %(now)s, which draws other scenarios "
            "and cannot repeat it. Its stored figures remain valid. For further analysis, value the same date again."
        )
        raise Conflict(message % {"then": run.engine_version, "now": engine.VERSION})


def scenarios_of(run: Run) -> Chunk | None:
    """None for a run from before scenarios were kept."""
    stored = StoredScenarios.objects.filter(pk=run.pk).first()
    return None if stored is None else chunk_of(stored.arrays)
