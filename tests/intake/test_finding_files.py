import io
import zipfile

import pytest

from promocycle.errors import UserError

ORDERS = "order_id,customer_id,ordered_at,gross_amount"
AMOUNTS = "select order_id, gross_amount from raw.orders"


def zipped(files):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def test_shopify_s_zip(shop):
    with pytest.raises(UserError, match=r"orders_export.zip/orders_export_1.csv .* --format shopify"):
        shop.load_sample("shopify-zip")
    shop.load_sample("shopify-zip", "orders_export.zip", vendor="shopify")
    assert shop.rows(AMOUNTS) == [("#1", 30)]


def test_a_zip_is_a_folder_and_nothing_leaves_it(shop):
    files = {
        "../../../orders.csv": f"{ORDERS}\n1,a,2025-03-01,5",
        "customers/part-0": "customer_id\na",
        "__MACOSX/._orders.csv": "x",
        "notes.pdf": "x",
    }
    [warning] = shop.load("export.zip", zipped(files)).remarks.warnings
    assert f"{shop.folder}/export.zip/notes.pdf" in warning
    assert shop.tables() == ["customers", "orders"]
    assert not list(shop.folder.rglob("orders.csv"))
    assert "damaged" in shop.refusal("orders.zip", zipped(files)[:-30])


def test_part_files_load_and_none_is_passed_over_in_silence(shop):
    shop.load_sample("extensionless-parts")
    assert shop.rows(AMOUNTS) == [("1", 40), ("2", 50)]
    others = ("README", "_old.csv", "part-1.avro")
    for name in ("000.gz", "_SUCCESS", *others):
        shop.write(f"orders/{name}", f"{ORDERS}\n3,a,2025-03-01,5")
    [warning] = shop.load("orders").remarks.warnings
    assert all(name in warning for name in others) and "_SUCCESS" not in warning


def test_backslash_escapes(shop):
    shop.load_sample("snowflake-backslash-escape")
    header = "customer_id,name,is_contactable"
    shop.load("customers.csv", f'{header}\nc3,"24\\" tall",\\N\nc4,two\\\nlines,\\\\N\n')
    shop.load("customers.csv", f"{header}\nc5,C:\\,yes\n")
    assert shop.rows(f"select {header} from raw.customers") == [
        ("c1", "Test, Una", False),
        ("c2", "Duo", True),
        ("c3", '24" tall', None),
        ("c4", "two\nlines", None),
        ("c5", "C:\\", True),
    ]


def test_klaviyo_s_files_are_recognised(shop):
    samples = shop.exports / "kinds"
    for options in ({}, {"vendor": "klaviyo"}):
        assert "Klaviyo's API" in shop.refusal(samples / "klaviyo-api-json/events.json", **options)
    for path in ("klaviyo-null-words/event.csv", "klaviyo-profile-consent/customers.csv"):
        assert "--format klaviyo" in shop.refusal(samples / path)
