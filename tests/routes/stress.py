from tests.routes import ANALYST, BOTH, READERS, each

PAGES = {**each("stress stress-saved", READERS), **each("stress-save stress-delete", ANALYST)}
API = {**each("stress", (READERS, ANALYST), BOTH), "stress-brief": (READERS, None), "run-stress": (None, READERS)}
