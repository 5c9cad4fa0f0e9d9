import sys

from clregister.launcher.cli import main

sys.exit(main())
