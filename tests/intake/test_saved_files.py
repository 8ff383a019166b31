import csv
import gzip
import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

LONG_ID = "12345678901234567890123"
HEADER = "order_id,customer_id,ordered_at,gross_amount,sale_discount"
CLEAN = f"{HEADER}\n{LONG_ID},00123,2025-03-13 09:30:00,1234.5,0.15\n2,Müller,2025-03-04 18:00:00,80,\n"
EXPECTED = [
    (LONG_ID, "00123", datetime(2025, 3, 13, 9, 30, tzinfo=UTC), 1234.5, 0.15),
    ("2", "Müller", datetime(2025, 3, 4, 18, tzinfo=UTC), 80, None),
]
RECORDS = list(csv.DictReader(io.StringIO(CLEAN)))


def times(first, second):
    return CLEAN.replace("2025-03-13 09:30:00", first).replace("2025-03-04 18:00:00", second)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell[0] if isinstance(cell, tuple) else cell for cell in row])
            for at, cell in enumerate(row, 1):
                if isinstance(cell, tuple):
                    sheet.cell(sheet.max_row, at).number_format = cell[1]
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), saved := io.BytesIO())
    return saved.getvalue()


SHEET = [
    ["Orders"],
    [],
    [None, *HEADER.split(",")],
    [None, LONG_ID, (123, "00000"), datetime(2025, 3, 13, 9, 30), 1234.5, (0.15, "0%")],
    [None, 2, "Müller", datetime(2025, 3, 4, 18), 80],
]
SAME_ORDERS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").replace("ü", "u\u0308"),
    "German": "sep=;\n" + CLEAN.replace(",", ";").replace("1234.5", "1.234,50 €").replace("0.15", "15 %"),
    "dollars": CLEAN.replace("1234.5", '"$1,234.50"').replace("0.15", "15"),
    "padded": CLEAN.replace("1234.5", '"1,234.5"').replace(",", " , ").replace('1 , 234.5" ', '1,234.5"'),
    "titled": "Orders, March\n\n"
    + CLEAN.replace(HEADER, "OrderID,Customer Id,ORDERED-AT,gross amount,saleDiscount")
    + ",,,,\n \n",
    "trailing delimiter": CLEAN.replace("\n", ",\n").replace("discount,", "discount"),
    "day first": times("13/03/2025 09:30", "04/03/2025 18:00"),
    "month first": times("3/13/25 9:30 AM", "3/4/25 6:00 PM"),
    "month names": times('"March 13th, 2025 at 9:30am"', "4-Mar-2025 18:00"),
    "offsets": times("2025-03-13T15:00:00+05:30", "2025-03-04 10:00:00 -0800"),
    "epochs": times("1741858200", "1741111200000"),
    "serial days": times("45729.3958333", "45720.75"),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)).replace(f'"{LONG_ID}"', LONG_ID),
    "JSON array": json.dumps(RECORDS, indent=2),
    "xlsx": workbook(Notes=[["Read me"]], Data=SHEET),
    "Parquet of text": parquet(**pa.Table.from_pylist(RECORDS).to_pydict()),
    "Parquet of other types": parquet(
        order_id=[Decimal(LONG_ID), Decimal(2)],
        customer_id=pa.array(["00123", "Müller "]).dictionary_encode(),
        ordered_at=pa.array([row[2].replace(tzinfo=None) for row in EXPECTED], pa.timestamp("ns")),
        gross_amount=[Decimal("1234.50"), Decimal(80)],
        sale_discount=pa.array([0.15, float("nan")], pa.float32()),
    ),
}


@pytest.mark.parametrize("form", SAME_ORDERS)
def test_every_form_gives_the_clean_file_s_rows(shop, form):
    shop.load("it's [1]*/orders.csv", SAME_ORDERS[form])
    assert shop.rows(f"select {HEADER} from raw.orders") == EXPECTED


def test_the_german_spreadsheet(shop):
    shop.load(shop.exports / "orders_excel_german.csv")
    assert shop.rows("select customer_id, ordered_at::date, gross_amount, coupon_amount from raw.orders") == [
        ("00123", date(2025, 3, 13), 1234.5, 185.18),
        ("Müller-7", date(2025, 3, 4), 80, None),
    ]


def test_day_and_month_are_never_guessed(shop):
    path = shop.exports / "coupons_ambiguous_dates.csv"
    message = shop.refusal(path)
    assert (
        "'03/04/25'" in message
        and "day and month cannot be told apart" in message
        and "--date-order" in message
    )
    shop.load(path, date_order="dmy")
    assert shop.rows("select sent_on, discount from raw.coupons") == [
        (date(2025, 4, 3), 0.15),
        (date(2025, 5, 3), 0.2),
    ]


@pytest.mark.parametrize(
    ("content", "option", "settled", "column", "values"),
    [
        (
            CLEAN.replace("1234.5", '"1,234"').replace("0.15", "0"),
            "--decimal",
            {"decimal": "."},
            "gross_amount",
            [80, 1234],
        ),
        (
            CLEAN.replace(",", ";").replace("1234.5", "1.234").replace("0.15", "0"),
            "--decimal",
            {"decimal": ","},
            "gross_amount",
            [80, 1234],
        ),
        (
            CLEAN.replace("0.15", "0.5").replace("80,", "80,15"),
            "--discount-unit",
            {"discount_unit": "percent"},
            "sale_discount",
            [0.005, 0.15],
        ),
        (
            CLEAN.replace("Müller", "Иванов").encode("cp1251"),
            "--encoding",
            {"encoding": "cp1251"},
            "customer_id",
            ["00123", "Иванов"],
        ),
        (times("25/03/13", "25/03/04"), "--date-order", {"date_order": "ymd"}, "day(ordered_at)", [4, 13]),
        (workbook(March=SHEET, April=SHEET[:4]), "--sheet", {"sheet": "april"}, "gross_amount", [1234.5]),
    ],
    ids=["comma", "point", "percent", "code page", "year", "sheet"],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(shop, content, option, settled, column, values):
    assert option in shop.refusal("orders.csv", content)
    shop.load("orders.csv", **settled)
    assert shop.rows(f"select {column} from raw.orders") == [(value,) for value in values]


BAD_ORDERS = {
    "row 2, column gross_amount: 'NaN' is not a number": CLEAN.replace("1234.5", "NaN"),
    "row 3, column gross_amount: '-80' is negative": CLEAN.replace(",80", ",-80"),
    "'80%' is a percentage": CLEAN.replace(",80", ",80%"),
    "row 3, column customer_id: '' is empty": CLEAN.replace("Müller", ""),
    "'1.23457E+22' has lost digits": CLEAN.replace(LONG_ID, "1.23457E+22"),
    "'2025-02-30 09:30:00' is not a time": CLEAN.replace("03-13", "02-30"),
    "'0025-03-13 09:30:00' is not between the years": CLEAN.replace("2025-03-13", "0025-03-13"),
    "has the month first, but": times("13/03/2025", "03/14/2025"),
    "several currencies": CLEAN.replace("1234.5", "$1234.5").replace(",80", ",€80"),
    "row 3: the row has 6 cells": CLEAN.replace(",80,", ",1,080,"),
    "row 3: the row has 4 cells": CLEAN[:-3],
    "row 2: a quotation mark is not closed": CLEAN.replace("0.15", '"0.15'),
    "`gross_amount` twice": CLEAN.replace("sale_discount", "Gross Amount"),
    "its encoding cannot be told": CLEAN.encode() + "3,Zoë,2025-03-04,1,\n".encode("cp1252"),
    "unfinished gzip": gzip.compress(CLEAN.encode())[:-12],
    "is empty": "",
    "row 2: the line is not one JSON object": json.dumps(RECORDS[0]) + '\n{"order_id": ',
    "not a sound Parquet file": SAME_ORDERS["Parquet of text"][:-20],
    "not a sound xlsx workbook": SAME_ORDERS["xlsx"][:-200],
    "column sale_discount: '#DIV/0!'": workbook(Data=[*SHEET[:4], [*SHEET[4], "#DIV/0!"]]),
    "over the limit of 1,000,000 characters": gzip.compress(CLEAN.encode() + b"x" * 30_000_000, 1),
    "over the limit of 1,000": HEADER + "".join(f",c{at}" for at in range(1000)) + "\n",
    "over the limit of 512 characters": CLEAN.replace("Müller", "x" * 513),
}


@pytest.mark.parametrize("message", BAD_ORDERS)
def test_a_bad_file_is_refused_with_its_cause(shop, message):
    assert message in shop.refusal("orders.csv", BAD_ORDERS[message])
    assert shop.tables() == []


def test_typed_parquet_is_checked_too(shop):
    def coupons(**columns):
        return parquet(
            **{"customer_id": [1.0, 2.0], "sent_on": [date(2025, 3, 1)] * 2, "discount": [15, 20], **columns}
        )

    assert "row 2, column discount: 'inf'" in shop.refusal(
        "coupons.parquet", coupons(discount=[0.1, float("inf")])
    )
    assert "row 2, column discount: '1.0'" in shop.refusal("coupons.parquet", coupons(discount=[0.1, 1.0]))
    assert "lost digits" in shop.refusal("coupons.parquet", coupons(customer_id=[1.0, 2.0**53 + 2]))
    shop.set_timezone("America/New_York")
    shop.load(
        "coupons.parquet", coupons(sent_on=[datetime(2025, 3, 1, tzinfo=UTC)] * 2, is_randomised=[1, 0])
    )
    assert shop.rows("select customer_id, sent_on, discount, is_randomized from raw.coupons") == [
        ("1", date(2025, 3, 1), 0.15, True),
        ("2", date(2025, 3, 1), 0.2, False),
    ]


def test_bad_rows_can_be_skipped_and_are_saved_as_text_with_reasons(shop):
    bad = '=cmd(),"@x\'); drop table raw.orders; --",soon,5,\n4,b\n'
    result = shop.load("orders.csv", CLEAN + bad, skip_bad_rows=True)
    assert shop.rows(f"select {HEADER} from raw.orders") == EXPECTED
    assert result.remarks.rejected_rows == 2
    [path] = (shop.workspace.path / "rejects").iterdir()
    first, second = csv.DictReader(io.StringIO(path.read_text("utf-8-sig")))
    assert (first["rejected_row"], first["rejected_column"], first["ordered_at"]) == (
        "4",
        "ordered_at",
        "soon",
    )
    assert (first["order_id"], first["customer_id"][:3]) == ("'=cmd()", "'@x")
    assert "has 2 cells" in second["rejected_reason"]
    assert "Nothing was loaded" in shop.refusal("orders.csv", f"{HEADER}\n{bad}", skip_bad_rows=True)


def test_ids_are_kept_exactly(shop):
    ids = sorted(
        [
            "=1+1",
            "O'Brien",
            'say "hi"',
            "<b>x</b>",
            "a,b",
            "{{ x }}",
            "NAN1",
            "nulls",
            "007",
            "1.0",
            "1e5",
            "a\nb",
        ]
    )
    csv.writer(content := io.StringIO(), lineterminator="\n").writerows(
        [["customer_id"], *([id_] for id_ in ids)]
    )
    shop.load("customers.csv", content.getvalue())
    assert shop.rows("select customer_id from raw.customers") == [(id_,) for id_ in ids]


def test_row_numbers_hold_across_the_fast_and_the_careful_path(shop, monkeypatch):
    monkeypatch.setattr("promocycle.files.text._CHUNK_CHARACTERS", 200)
    lines = [f"{number},a,2025-03-01,5," for number in range(2, 100)]
    lines[20], lines[40], lines[90] = "", '"x' + "\ny" * 150 + '",a,2025-03-01,5,', "92,a,2025-03-01,oops,"
    result = shop.load("orders.csv", "\n".join([HEADER, *lines]), skip_bad_rows=True)
    assert result.tables["orders"].added == 96
    assert "row 92, column gross_amount" in shop.refusal("orders.csv")


def test_every_parquet_type_is_read_or_refused(shop):
    noon = datetime(2025, 3, 1, 12, tzinfo=UTC)
    times = [pa.timestamp(unit, zone) for unit in ("s", "ms", "us", "ns") for zone in (None, "Asia/Tokyo")]
    kinds = [pa.binary(), pa.large_string(), pa.uint64(), pa.int8(), pa.float16(), pa.float32()]
    others = {f"extra_{at}": pa.array([noon], kind) for at, kind in enumerate(times)}
    others |= {"nothing": [None], "list": [[1]], "struct": [{"a": 1}], "time": [noon.time()], "text": ["1.5"]}
    shop.write("in/customers.parquet", parquet(customer_id=["1"], joined_on=others["extra_7"], **others))
    for at, kind in enumerate(times):
        one = pa.array(["1"] if at % 6 < 2 else [1]).cast(kinds[at % 6])
        columns = {
            "customer_id": one,
            "gross_amount": one,
            "cost_amount": [None],
            "ordered_at": pa.array([noon], kind),
        }
        shop.write(f"in/orders_{at}.parquet", parquet(order_id=[at], **columns))
    shop.load("in")
    assert shop.rows("select customer_id, ordered_at, gross_amount from raw.orders") == [("1", noon, 1)] * 8
    assert shop.rows("select joined_on, extra_7, text from raw.customers") == [(noon.date(), noon, 1.5)]
    nested = parquet(order_id=[1], customer_id=[1], ordered_at=[[noon]], gross_amount=[{"cents": 1}])
    assert "row 1, column ordered_at" in shop.refusal("orders.parquet", nested)
