from tests.routes import APPROVER, READERS, each

PAGES = {**each("statements statement statement-file auditors-workbook", READERS), "statements-reissue": APPROVER}
API = {
    **each("statement statement-file auditors-workbook", (READERS, None)),
    "statement-issues": (READERS, APPROVER),
}
