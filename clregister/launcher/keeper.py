"""The small process that runs one embedded server for as long as any command is using it.

The server belongs to no one command, so commands may come and go, or be killed, in any order.
"""

import os
import sys
from pathlib import Path

from clregister.launcher.home import Home
from clregister.launcher.messages import LaunchError, say
from clregister.launcher.postgres import Postgres
from clregister.launcher.signals import StopRequested, pause, stop_at_next_pause
from clregister.launcher.valkey import Valkey


def keep(server: Postgres | Valkey, keeper_lock: int) -> None:
    stop_at_next_pause()
    with server.home.lock(f"{server.name}-users") as users:
        try:
            with server.running():
                # Once taken, the lock makes newcomers wait until this server has gone.
                while not server.child.has_ended() and not users.take():
                    pause(0.1)
        except StopRequested:
            pass
        except (LaunchError, OSError) as error:
            say(str(error))
        # Freed first, so that a newcomer who gets in finds the place empty.
        os.close(keeper_lock)


if __name__ == "__main__":
    name, path, descriptor = sys.argv[1:]
    home = Home(Path(path))
    keep(Postgres(home) if name == Postgres.name else Valkey(home), int(descriptor))
