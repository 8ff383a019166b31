import pytest

from promocycle.errors import UserError

ORDERS = "order_id,customer_id,ordered_at,gross_amount"
AMOUNTS = "select order_id, gross_amount from raw.orders"
SHOPIFY = {"vendor": "shopify"}


def test_guests_and_failed_payments_are_named_and_can_be_left_out(shop):
    columns = {
        "ordered_at": "order_date",
        "gross_amount": "order_subtotal",
        "coupon_amount": "discount_total",
    }
    warnings = " ".join(shop.load_sample("woo-guest-zero", columns=columns).warnings)
    assert "--leave-out customer_id=0" in warnings and "--leave-out status=failed" in warnings
    options = {"columns": columns, "leave_out": [("customer_id", "0"), ("Status", "failed")]}
    assert shop.load_sample("woo-guest-zero", **options).warnings == []
    assert shop.rows(AMOUNTS) == [("504", 50)]
    with pytest.raises(UserError, match="no file has"):
        shop.load_sample("woo-guest-zero", columns=columns, leave_out=[("colour", "red")])


def test_a_totals_row_is_no_customer(shop):
    assert "row 5: 'Total'" in shop.load_sample("customers-total-row").warnings[0]
    assert shop.consent() == {"anna": True, "ben": False, "carla": True}


@pytest.mark.parametrize("word", ["NULL", "None", "nan", "\\N"])
def test_a_null_word_is_no_id_and_no_value(shop, word):
    content = f"{ORDERS},coupon_code\n1,a,2025-03-01,5,{word}\n2,{word},2025-03-01,5,"
    assert "stands for a missing value" in shop.refusal("orders.csv", content)
    shop.load("orders.csv", skip_bad_rows=True)
    assert shop.rows("select customer_id, coupon_code from raw.orders") == [("a", None)]


def test_namibia_is_no_null(shop):
    shop.load("customers.csv", "customer_id,country\na,NA\nb,NULL\nc,DE")
    assert shop.rows("select country from raw.customers") == [("DE",), ("NA",), (None,)]


def test_klaviyo_s_null_words(shop):
    assert (
        "Events with no person left out: 1 (e2)."
        in shop.load_sample("klaviyo-null-person", vendor="klaviyo").notes
    )
    assert shop.rows("select customer_id, discount from raw.coupons") == [("P1", 0.15)]
    shop.load_sample("klaviyo-null-words", vendor="klaviyo")
    assert shop.rows("select customer_id, discount from raw.coupons") == [("P1", 0.15), ("P2", 0.1)]


def test_ids_that_match_nobody_are_named(shop):
    shop.load("orders.csv", f"{ORDERS}\n1,a@x.com,2025-03-01,5")
    assert shop.load("orders.csv", f"{ORDERS}\n2,b@x.com,2025-03-01,5").remarks.warnings == []
    [warning] = shop.klaviyo("1,P1,C1,2025-03-01 09:00:00,Received Email").remarks.warnings
    assert "such as 'P1', matches anyone in orders" in warning


def test_a_null_word_cancels_no_order(shop):
    for name in ("first.csv", "unloaded.csv", "first.csv"):
        shop.load_sample("shopify-null-word-cancels", name, **SHOPIFY)
    assert shop.rows(AMOUNTS) == [("#1", 80)]


def test_a_code_beside_an_automatic_discount(shop):
    shop.load_sample("shopify-code-plus-automatic", **SHOPIFY)
    found = shop.rows("select gross_amount, coupon_amount, sale_discount, coupon_code from raw.orders")
    assert found == [(80, 8, 0.2, "TEN")]


def test_unpaid_orders_and_renewals(shop):
    shop.load_sample("shopify-expired-and-renewals", **SHOPIFY)
    assert shop.rows("select order_id, is_automatic from raw.orders") == [("#1", True), ("#3", False)]
    for status, count in (("authorized", 2), ("paid", 3)):
        shop.shopify(f"#2,b@example.com,2025-03-14 14:00Z,30,,0,yes,,{status}", more=",Financial Status")
        assert len(shop.rows(AMOUNTS)) == count


def test_two_orders_of_one_name_stay_two(shop):
    shop.load_sample("shopify-same-name", **SHOPIFY)
    assert shop.rows(AMOUNTS) == [("#1001", 30), ("#1001 (222)", 70)]
    order = "#1001,a@example.com,2025-03-14 14:00Z"
    shop.shopify(f"{order},30,,0,yes,2025-03-21,111", more=",Id")
    shop.shopify(f"{order},75,,0,yes,,222", f"{order},9,,0,yes,,333", f"{order},,,,,,", more=",Id")
    shop.shopify(f"{order},30,,0,yes,,111", more=",Id")
    assert sorted(amount for _, amount in shop.rows(AMOUNTS)) == [9, 75]


def test_two_stores_without_ids_stay_apart(shop):
    for row in ("#1,a@x.com,2025-03-01 10:00Z,30", "#1,b@x.com,2025-03-02 10:00Z,70") * 2:
        shop.shopify(f"{row},,0,yes,")
    assert shop.rows(AMOUNTS) == [("#1", 30), ("#1 (2025-03-02 10:00:00)", 70)]


def test_a_second_currency_is_refused_in_any_reader(shop):
    shop.load_sample("shopify-currency-across-loads", "a.csv", **SHOPIFY)
    with pytest.raises(UserError, match=r"JPY in .*b.csv, and USD in the orders already loaded"):
        shop.load_sample("shopify-currency-across-loads", "b.csv", **SHOPIFY)
    assert "several currencies" in shop.refusal("orders.csv", f"{ORDERS},Currency\n2,a,2025-03-01,5,cad")
    assert "several currencies" in shop.refusal("orders.csv", f"{ORDERS}\n2,a,2025-03-01,5 €")
    shop.load("orders.csv", f"{ORDERS}\n2,a,2025-03-01,$5")
    assert shop.rows(AMOUNTS) == [("#1", 30), ("2", 5)]


def test_no_order_is_loaded_in_part(shop):
    columns = {"order_id": "InvoiceNo", "ordered_at": "InvoiceDate", "gross_amount": "LineTotal"}
    with pytest.raises(UserError, match="--sum-lines") as refused:
        shop.load_sample("line-level-orders", columns=columns)
    assert "--skip-bad-rows" not in str(refused.value)
    shop.load_sample("line-level-orders", columns=columns, skip_bad_rows=True)
    assert shop.rows(AMOUNTS) == [("700002", 8)]
    shop.load_sample("line-level-orders", columns=columns, skip_bad_rows=True, sum_lines=True)
    assert shop.rows(AMOUNTS) == [("700001", 42), ("700002", 8)]


def test_lines_of_equal_price(shop):
    line = "1,a,2025-03-01,12"
    assert "--sum-lines" in shop.load("orders.csv", f"{ORDERS}\n{line}\n{line}").remarks.warnings[0]
    lines = f"{line},1,0.5,mug\n{line},2,,jug\n2,a,2025-03-01,5,,,mug"
    assert "--sum-lines" in shop.refusal("orders.csv", f"{ORDERS},coupon_amount,sale_discount,sku\n{lines}")
    shop.write("orders.csv", f"{ORDERS},coupon_amount,sale_discount,sku\n{lines}\n2,a,2025-03-01,five,,,jug")
    shop.load("orders.csv", sum_lines=True, skip_bad_rows=True)
    assert shop.rows("select gross_amount, coupon_amount, sale_discount from raw.orders") == [
        (24, 3, pytest.approx(1 / 3))
    ]


def test_lines_in_two_files_are_refused(shop):
    for amount in (12, 30):
        shop.write(f"in/orders_{amount}.csv", f"{ORDERS}\n1,a,2025-03-01,{amount}")
    assert "Put all lines of an order in one file" in shop.refusal("in", sum_lines=True)


def test_discounts_written_with_a_minus(shop):
    theirs = ("increment_id", "customer_id", "created_at", "subtotal", "discount_amount")
    shop.load_sample(
        "magento-negative-discount",
        columns=dict(zip([*ORDERS.split(","), "coupon_amount"], theirs, strict=True)),
    )
    assert shop.rows("select gross_amount, coupon_amount::text from raw.orders") == [(50, "5.0"), (80, "0.0")]
    mixed = shop.refusal("orders.csv", f"{ORDERS},coupon_amount\n1,a,2025-03-01,50,5\n2,a,2025-03-01,50,-5")
    assert "row 3" in mixed and "--skip-bad-rows" not in mixed
