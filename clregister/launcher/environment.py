"""The variables from which Django's settings are read."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from clregister.launcher.backups.folder import Folder
from clregister.launcher.home import Home
from clregister.launcher.leases import Lease
from clregister.launcher.messages import LaunchError
from clregister.launcher.postgres import Postgres, installed_programs
from clregister.launcher.scratch import scratch_folder
from clregister.launcher.valkey import Valkey

SETTINGS = "clregister.site.settings"
URL_FORMS = {
    "DATABASE_URL": (("postgres", "postgresql"), "postgres://USER:PASSWORD@HOST:5432/DATABASE"),
    "REDIS_URL": (("redis", "rediss", "unix"), "redis://:PASSWORD@HOST:6379/0"),
}


@contextlib.contextmanager
def configured(home: Home) -> Iterator[list[Lease]]:
    """Set the variables for a home. Gives a lease, not yet entered, for each server that is embedded."""
    _check_given_values()
    home.prepare()
    os.environ.update(
        DJANGO_SETTINGS_MODULE=SETTINGS,
        CLREGISTER_HOME=str(home.path),
        CLREGISTER_SECRET_KEY=os.environ.get("CLREGISTER_SECRET_KEY") or home.secret("secret-key"),
        NUMBA_CACHE_DIR=str(home.cache / "numba"),
    )
    # Each core has a process of its own, so threads for linear algebra would only spin in one another's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    servers: tuple[Postgres | Valkey, ...] = (Postgres(home), Valkey(home))
    embedded = [server for server in servers if not os.environ.get(server.variable)]
    with home.short_path() if embedded else contextlib.nullcontext(home.path) as short_home:
        for server in embedded:
            os.environ[server.variable] = server.url(short_home)
            if isinstance(server, Postgres):
                _point_libpq_at(str(server.socket_folder(short_home)))
                # `dbshell` looks for psql.
                os.environ["PATH"] = f"{installed_programs()}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
        os.environ.setdefault("PGCONNECT_TIMEOUT", "10")
        yield [Lease(server, short_home) for server in embedded]


@contextlib.contextmanager
def configured_without_servers() -> Iterator[None]:
    """Set the variables for a command that reads only the code: it gets no home and reaches no server."""
    _check_given_values()
    with scratch_folder() as nowhere:
        _point_libpq_at(str(nowhere))
        os.environ.update(
            DJANGO_SETTINGS_MODULE=SETTINGS,
            CLREGISTER_SECRET_KEY=os.environ.get("CLREGISTER_SECRET_KEY") or secrets.token_hex(32),
            NUMBA_CACHE_DIR=str(nowhere),
            DATABASE_URL=f"postgres:///none?host={nowhere}",
            REDIS_URL=f"unix://{nowhere}/none",
        )
        yield


def _point_libpq_at(socket_folder: str) -> None:
    # PGPORT, PGSERVICE and the like are meant for some other database, and would lead us to it.
    for name in [name for name in os.environ if name.startswith("PG")]:
        del os.environ[name]
    os.environ["PGHOST"] = socket_folder


def _check_given_values() -> None:
    for variable, (schemes, example) in URL_FORMS.items():
        # The value is not repeated in the message, since it holds a password.
        if (url := os.environ.get(variable)) and not _is_url(url, schemes):
            raise LaunchError(f"{variable} should look like {example}, with special characters percent-encoded.")
    Folder.chosen()
    if (style := os.environ.get("CLREGISTER_LOG_FORMAT")) and style not in ("json", "plain"):
        raise LaunchError(f"CLREGISTER_LOG_FORMAT is {style!r}, and should be json or plain.")
    if zone := os.environ.get("CLREGISTER_TIME_ZONE"):
        try:
            ZoneInfo(zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise LaunchError(
                f"CLREGISTER_TIME_ZONE is {zone!r}, which is not a time zone such as Africa/Nairobi."
            ) from None


def _is_url(url: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(url)
        if "," not in parts.netloc.rpartition("@")[2]:  # PostgreSQL also takes a list of hosts
            _ = parts.port
    except ValueError:
        return False
    return url.startswith(tuple(f"{scheme}://" for scheme in schemes))
