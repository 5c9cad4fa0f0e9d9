from tests.routes import PROPOSERS, READERS

API = {"liability-bulk": (None, PROPOSERS), "feed": (READERS, None)}
