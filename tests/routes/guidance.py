from tests.routes import READERS, REGISTER, ROLES, each

PUBLIC = {"glossary-terms"}
PAGES = {"search": REGISTER, "quarter-checklist": READERS, **each("manual manual-chapter manual-file glossary", ROLES)}
API = {"search-list": (REGISTER, None), "quarter-checklist": (READERS, None)}
