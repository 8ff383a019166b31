from tests.intake.test_saved_files import workbook

COUPONS = "customer_id,sent_on,discount"
OFFERS = "customer_id, discount, amount_off, is_free_shipping"


def coupons(*discounts):
    return "\n".join([COUPONS, *(f"c{at},2025-03-01,{text}" for at, text in enumerate(discounts))])


def orders(*taken_off):
    rows = (f"{at},c{at},2025-03-02,{60 + 20 * at},{amount}" for at, amount in enumerate(taken_off))
    return "\n".join(["order_id,customer_id,ordered_at,gross_amount,coupon_amount", *rows])


def test_a_fixed_amount_is_never_a_percentage(shop):
    shop.load("coupons.csv", coupons("$25", "25 USD", "25 off", "15% off", "Free shipping", "$0"))
    assert [row[1:] for row in shop.staged("coupons", OFFERS)] == [
        *[(None, 25, False)] * 3,
        (0.15, None, False),
        (None, None, True),
        (0, None, False),
    ]
    assert "--discount-unit amount" in shop.refusal("coupons.csv", coupons("$25", "20"))
    sheet = [COUPONS.split(","), ["x", "2025-03-01", (25, "[$€-407]#,##0")]]
    shop.load("coupons.xlsx", workbook(Data=sheet))
    assert ("x", None, 25, False) in shop.staged("coupons", OFFERS)


def test_an_offer_needs_no_discount(shop):
    header = "customer_id,sent_on,offer,amount_off,minimum_order"
    shop.load("coupons.csv", f"{header}\na,2025-03-01,Big,25,100\nb,2025-03-01,Gift,,")
    shop.load("coupons.csv", f"{COUPONS},amount_off\nc,2025-03-01,0,5\nd,2025-03-01,5,5")
    assert shop.staged("coupons", "customer_id, discount, offer, amount_off, minimum_order") == [
        ("a", None, "Big", 25, 100),
        ("b", None, "Gift", None, None),
        ("c", None, None, 5, None),
        ("d", None, None, 5, None),
    ]
    assert "a value is required here or in offer or amount_off" in shop.refusal(
        "coupons.csv", f"{header}\na,2025-03-01,,,"
    )
    assert "is not a number" in shop.refusal("coupons.csv", f"{COUPONS},offer\na,2025-03-01,lots,Big")


def test_the_orders_show_that_bare_numbers_are_amounts(shop):
    shop.load("orders.csv", orders(25, 25, 25))
    assert "25 looks like a fixed amount" in shop.refusal("coupons.csv", coupons(25, 25, 25, 0))
    shop.load("coupons.csv", discount_unit="percent")
    assert "--discount-unit amount" in shop.load("orders.csv").remarks.warnings[0]
    shop.load("coupons.csv", discount_unit="amount")
    assert shop.staged("coupons", "discount, amount_off") == [(0, None), *[(None, 25)] * 3]


def test_true_percentages_pass(shop):
    shop.load("orders.csv", orders(15, 20, 25))
    assert shop.load("coupons.csv", coupons(25, 25, 25)).remarks.warnings == []


def test_campaigns_carry_offers(shop):
    campaigns = "campaign_id,discount,offer,minimum_order\nC1,$25,Big,100\nC2,15%,,\nC3,assigned,Weekly,"
    sends = [f"{at},P{at},C{at},2025-03-01 09:00:00,Received Email" for at in (1, 2, 3)]
    shop.klaviyo(*sends, campaigns=campaigns)
    shop.klaviyo("4,P1,C2,2025-03-01 10:00:00,Received Email", campaigns=campaigns)
    assert shop.staged("coupons", "customer_id, discount, offer, amount_off, minimum_order") == [
        ("P1", 0.15, None, None, None),
        ("P1", None, "Big", 25, 100),
        ("P2", 0.15, None, None, None),
    ]
