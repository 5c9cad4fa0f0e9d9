"""The `clregister` command. Help and version need only the standard library."""

import argparse
import difflib
import os
import sys
from pathlib import Path
from typing import NoReturn

from clregister.launcher import services
from clregister.launcher.environment import configured
from clregister.launcher.home import Home, chosen_path
from clregister.launcher.messages import LaunchError, say
from clregister.launcher.processes import SOURCE_ROOT, in_checkout, version
from clregister.launcher.up import up

# A file's tests share fixtures, so they stay in one process.
ON_EVERY_CORE = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", "--no-loadscope-reorder"]
HELP = """\
usage: clregister COMMAND [OPTIONS]      (in a checkout: python3 manage.py COMMAND [OPTIONS])

Record, quantify, account for and monitor a government's contingent liabilities.

  up [--demo] [--port 8000]    Run the database, broker, worker, scheduler and web server
  adduser NAME --role ROLE     Create a user
  token NAME                   Print a new API token
  unlock NAME                  Let a locked-out user sign in again
  import FILE                  Import a CSV or xlsx file
  provision --as-of DATE       Value the register and print the provision under each method
  verify RUN_ID                Repeat a run, and fail if a figure differs
  backup FILE                  Write the database, documents and keys to one file, even while running
  restore FILE                 Bring them back, into a new home or an empty database
  test [PYTEST OPTIONS]        Run the tests (in a checkout)

With servers of your own, as in containers:
  first_start [--demo]         Create the first administrator, or the demo
  web, worker, scheduler       Run one service
  health [--port 8000]         Succeed if the web server on this machine answers

COMMAND --help gives a command's options. `help --commands` also lists Django's own.
All state is in CLREGISTER_HOME, now {home}.
DATABASE_URL and REDIS_URL replace the embedded servers."""

OWN_COMMANDS = ("up", "web", "worker", "scheduler", "health")


def main(arguments: list[str] | None = None) -> int:
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        return _dispatch(name, rest)
    except (LaunchError, OSError) as error:
        say(f"clregister: {error}")
        return 1
    except KeyboardInterrupt:
        say("clregister: interrupted.")
        return 130


def _dispatch(name: str, arguments: list[str]) -> int:
    if name in ("-h", "--help") or (name == "help" and not arguments):
        print(HELP.format(home=chosen_path()))
    elif name in ("--version", "version"):
        print(f"clregister {version()}")
    elif name == "help" and arguments[0] in (*OWN_COMMANDS, "test"):
        return _dispatch(arguments[0], ["--help"])
    elif name == "test":
        _test(arguments)
    elif name in OWN_COMMANDS:
        _run_own(name, _parser(name).parse_args(arguments))
    elif name in (known := _management_commands()):
        from clregister.launcher import commands

        commands.run(name, arguments)
    else:
        close = difflib.get_close_matches(name, [*OWN_COMMANDS, *known], n=1, cutoff=0.7)
        hint = f"Did you mean {close[0]}?" if close else "--help lists the commands."
        say(f"clregister: unknown command {name!r}. {hint}")
        return 2
    return 0


def _parser(name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"clregister {name}")
    if name == "up":
        parser.add_argument("--demo", action="store_true", help="fill an empty register with a fictional one")
    if name == "web":
        parser.add_argument("--host", default=services.LOOPBACK, help="address to listen on (%(default)s)")
    if name in ("up", "web", "health"):
        parser.add_argument("--port", type=_port, default=8000, help="the web server's port (%(default)s)")
    return parser


def _port(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1 to 65535")
    return int(text)


def _run_own(name: str, options: argparse.Namespace) -> None:
    home = Home(chosen_path())
    if name == "up":
        up(home, options.port, demo=options.demo)
    elif name == "health":
        if not services.web_answers(options.port):
            raise LaunchError(f"The web server on port {options.port} does not answer /healthz with 200.")
    elif name == "web":
        _become_service(name, home, services.web_command(options.host, options.port))
    elif name == "worker":
        _become_service(name, home, services.worker_command())
    else:
        _become_service(name, home, services.scheduler_command(home))


def _become_service(name: str, home: Home, command: list[str]) -> NoReturn:
    """Replace this process, so that whatever supervises it signals the service itself."""
    if not (os.environ.get("DATABASE_URL") and os.environ.get("REDIS_URL")):
        raise LaunchError(f"`{name}` needs DATABASE_URL and REDIS_URL. For the embedded servers, use `up`.")
    from clregister.launcher import commands

    with configured(home):
        commands.prepare_service()
        os.chdir(home.run)
        os.execve(command[0], command, services.environment())


def _test(arguments: list[str]) -> NoReturn:
    if not in_checkout():
        raise LaunchError("The tests are not installed. Run `python3 manage.py test` in a checkout.")
    if not Path.cwd().is_relative_to(SOURCE_ROOT):
        os.chdir(SOURCE_ROOT)
    os.execv(sys.executable, [sys.executable, "-P", "-m", "pytest", *(arguments or ON_EVERY_CORE)])


def _management_commands() -> set[str]:
    """Every command that Django might know, found without loading it, so that a typing slip costs nothing."""
    apps = [(SOURCE_ROOT / package, "*") for package in ("clregister", "simulations", "provisioning")]
    apps += [(Path(entry), app) for entry in sys.path for app in ("*", "django/core", "django/contrib/*")]
    files = (file for root, app in apps for file in root.glob(f"{app}/management/commands/[!_]*.py"))
    return {"help", *(file.stem for file in files)}
