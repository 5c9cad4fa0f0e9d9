from tests.routes import ADMIN, BOTH, each

PAGES = each("status backup-now", ADMIN)
API = {"status": (ADMIN, None), **each("backup", (ADMIN, ADMIN), BOTH)}
