"""The three long-running services: the web server, the worker and the scheduler."""

import http.client

from clregister.launcher.home import Home
from clregister.launcher.processes import cores, python_environment, python_module

LOOPBACK = "127.0.0.1"
CELERY = ("celery", "--quiet", "--app=clregister.site.celery:app")


def environment() -> dict[str, str]:
    """A service's log is read by programs, where a command's is read at the terminal."""
    variables = python_environment()
    return variables | {"CLREGISTER_LOG_FORMAT": variables.get("CLREGISTER_LOG_FORMAT") or "json"}


def web_command(host: str, port: int) -> list[str]:
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    return python_module(
        "gunicorn",
        *(f"--bind={address}", "--worker-class=gthread", f"--workers={min(cores(), 4)}", "--threads=4"),
        *("--preload", "--timeout=120", "--graceful-timeout=5", "--no-control-socket"),
        "clregister.site.wsgi:application",
    )


def worker_command() -> list[str]:
    return python_module(
        *CELERY,
        *("worker", "--pool=prefork", f"--concurrency={cores()}", "--loglevel=WARNING"),
        *("--without-gossip", "--without-mingle", "--without-heartbeat"),
    )


def scheduler_command(home: Home) -> list[str]:
    # Django's checks load every page and the numerics, none of which the scheduler uses.
    schedule = home.cache / "schedule"
    return python_module(*CELERY, "--skip-checks", "beat", f"--schedule={schedule}", "--loglevel=WARNING")


def web_answers(port: int) -> bool:
    """Whether /healthz answers 200 on loopback."""
    connection = http.client.HTTPConnection(LOOPBACK, port, timeout=3)
    try:
        connection.request("GET", "/healthz")
        return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()
