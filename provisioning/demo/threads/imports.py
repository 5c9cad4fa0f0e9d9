"""A provincial office sends its register as it keeps it. The file is left at its preview, with what was guessed."""

from io import BytesIO
from typing import TYPE_CHECKING

from clregister.common.errors import Conflict
from clregister.imports.services import import_start

if TYPE_CHECKING:
    from provisioning.demo.story import Story

_FILE = """COAST PROVINCE OF MERIDIA (FICTIONAL)
Guarantees in force as at 31 December {last}

S/N;Name of entity;Purpose;Lender;Currency;Amount guaranteed;Opening balance;Closing balance;Date signed;\
Final repayment;Interest rate;Credit rating;Cabinet decision no.;District;Remarks
Water
1;Coast Water Corporation;Desalination plant;Regional Development Bank;US dollars;24,000,000;20,000,000;18,000,000;\
15/03/{early};15/03/{end};3.25% fixed;BB- (stable);C/14;Harbour;Repaying on schedule
2;Coast Water Corp.;Mains renewal;Export Credit Agency;US dollars;9,000,000;8,100,000;7,200,000;\
20/09/{late};20/09/{end};SOFR + 150 bps;BB- (stable);C/31;Old Town;
Transport
3;Island Ferries;Two vessels;Commercial bank syndicate;US dollars;15,000,000;13,500,000;12,000,000;\
28/06/{late};28/06/{end};5.5%;Not rated;C/22;Harbour;Asked for a longer term
;TOTAL;;;;48,000,000;41,600,000;37,200,000;;;;;;;
"""


def today(story: "Story") -> None:
    years = {"early": 1, "late": 2, "last": 4, "end": 13}
    file = BytesIO(_FILE.format_map({name: story.on(year).year for name, year in years.items()}).encode())
    file.name = "coast-province-register.csv"
    preview = import_start(story.analyst, file, {"dry_run": True}, keep=True, guess=True)
    if preview.report["errors"]:
        raise Conflict(str(preview.report["errors"]))
