"""An invented office's register, kept as offices keep them."""

import io
from datetime import date

import openpyxl

ROWS = [
    (
        "Northern Water Corporation",
        "Dam",
        "USD",
        20e6,
        12.5e6,
        date(2015, 5, 20),
        0.035,
        "BB+",
        "C/15/3",
        None,
        "North",
    ),
    ("Northern Water Corp.", "Pipes", "EUR", 10e6, 8e6, date(2019, 2, 14), 0.02, "BB+", "C/19/8", "On time", "North"),
    ("City Transit", "Buses", "USD", 40e6, 30e6, date(2020, 8, 3), "SOFR + 2.25%", "CCC", "C/20/1", "Late", "Coast"),
    ("Grain Board", "Silos", "USD", 6e6, 5e6, date(2021, 1, 29), 0.07, "Not rated", "C/21/4", None, "Plateau"),
]


def office_workbook(day="31 March 2025", rows=ROWS):
    """It has titles, row numbers in place of references, a bare total and a footnote."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    sheet = book.active
    sheet.append(["TREASURY OF AN INVENTED COUNTRY"])
    sheet.append([f"Guarantees in force as at {day}"])
    sheet.merge_cells("A1:H1")
    sheet.append([])
    amounts = ["Currency", "Amount guaranteed", f"Outstanding as at {day}"]
    terms = ["Date signed", "Interest rate", "Credit rating", "Cabinet decision no.", "Remarks", "Province"]
    sheet.append(["S/N", "Name of entity", "Purpose", *amounts, *terms, "Final repayment"])
    for number, row in enumerate(rows, 1):
        sheet.append([number, *row, date(2035, 12, 31)])
        sheet.cell(sheet.max_row, 8).number_format = "0.00%"
    sheet.append([None, "TOTAL"])
    sheet.append([])
    sheet.append(["Each amount is in the currency of its loan."])
    book.save(file)
    return file.getvalue()
