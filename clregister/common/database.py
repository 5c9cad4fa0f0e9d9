"""What PostgreSQL does for us: the writing transaction, locks, and the triggers that defend the data."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import pgtrigger
from django.db import DatabaseError, connection, transaction

from clregister.common.doubts import questioned
from clregister.common.roles import Actor, Permission

# Writers of the register queue behind this lock, so that a rule over several rows cannot be raced.
REGISTER = "register"


def lock(name: str) -> None:
    """Wait for a named lock, and hold it to the end of the transaction."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [name])


@contextmanager
def holding(name: str, *, wait: bool = True) -> Iterator[bool]:
    """A named lock that needs no transaction, and that is freed the moment that its holder dies. Says if it is held."""
    with connection.cursor() as cursor:
        function = "pg_advisory_lock" if wait else "pg_try_advisory_lock"
        cursor.execute(f"SELECT {function}(hashtextextended(%s, 0))", [name])
        held = wait or cursor.fetchone()[0]
    try:
        yield held
    finally:
        if held:
            with suppress(DatabaseError), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(hashtextextended(%s, 0))", [name])


def set_audit_actor(**names: str) -> None:
    """Tell the audit trigger the `actor` or `approver` of the transaction's changes."""
    with connection.cursor() as cursor:
        # While this is unset, each trigger raises and catches an error, at a cost that grows with the rows
        # already written: a large import would take quadratic time.
        cursor.execute("SELECT set_config('pgtrigger.ignore', '{}', true)")
        for key, name in names.items():
            cursor.execute("SELECT set_config(%s, %s, true)", [f"clregister.{key}", name])


@contextmanager
def writing(actor: Actor, permission: Permission, queue: str | None = None) -> Iterator[None]:
    """One all-or-nothing change by someone allowed to make it, signed for the audit trail."""
    actor.require(permission)
    with transaction.atomic():
        if queue:
            lock(queue)
        set_audit_actor(actor=actor.username)
        with questioned():
            yield


@contextmanager
def snapshot() -> Iterator[None]:
    """Read the database as it stood at one instant."""
    outermost = not connection.in_atomic_block
    with transaction.atomic():
        if outermost:
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield


def audited(*, hide: Sequence[str] = (), liability: str | None = None) -> pgtrigger.Trigger:
    """Write each change of a row to the audit trail, however it was made.

    Columns in `hide` are secret or mere bookkeeping. `liability` names the column that ties the row to a
    liability's history.
    """
    hidden = "".join(f" - '{column}'" for column in hide)
    owner = f"(coalesce(_after, _before) ->> '{liability}')::bigint" if liability else "NULL"
    return pgtrigger.Trigger(
        name="audit",
        when=pgtrigger.After,
        operation=pgtrigger.Insert | pgtrigger.Update | pgtrigger.Delete,
        declare=[("_before", "jsonb"), ("_after", "jsonb")],
        func=f"""
            IF TG_OP <> 'INSERT' THEN _before := to_jsonb(OLD){hidden}; END IF;
            IF TG_OP <> 'DELETE' THEN _after := to_jsonb(NEW){hidden}; END IF;
            IF _before IS DISTINCT FROM _after THEN
                INSERT INTO accounts_auditentry
                    (at, actor, approver, action, "table", record_id, liability_id, before, after)
                VALUES (
                    clock_timestamp(),
                    coalesce(nullif(current_setting('clregister.actor', true), ''), 'SQL: ' || session_user),
                    coalesce(current_setting('clregister.approver', true), ''),
                    lower(TG_OP), TG_TABLE_NAME, (coalesce(_after, _before) ->> 'id')::bigint,
                    {owner}, _before, _after
                );
            END IF;
            RETURN NULL;
        """,
    )


def frozen(message: str, when: str = "true", *, inserts: bool = False) -> list[pgtrigger.Trigger]:
    """Refuse to change or delete (or, with `inserts`, to add) a row, and refuse to truncate its table.

    `when` is an SQL condition in which `{row}` stands for the row.
    """
    refuse = f"RAISE EXCEPTION '{message}' USING ERRCODE = 'integrity_constraint_violation';"
    operation = pgtrigger.Update | pgtrigger.Delete
    checks = f"IF TG_OP <> 'INSERT' THEN IF {when.format(row='OLD')} THEN {refuse} END IF; END IF;"
    if inserts:
        operation |= pgtrigger.Insert
        checks += f" IF TG_OP <> 'DELETE' THEN IF {when.format(row='NEW')} THEN {refuse} END IF; END IF;"
    return [
        pgtrigger.Trigger(
            name="frozen",
            when=pgtrigger.Before,
            operation=operation,
            func=f"{checks} RETURN coalesce(NEW, OLD);",
        ),
        pgtrigger.Trigger(
            name="no_truncate",
            when=pgtrigger.Before,
            level=pgtrigger.Statement,
            operation=pgtrigger.Truncate,
            func=refuse,
        ),
    ]
