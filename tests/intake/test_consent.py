from itertools import permutations

import pytest

from promocycle.errors import UserError
from promocycle.files.consent_words import is_about_consent, parse_consent
from tests.intake.shop import Shop

ORDERS = "order_id,customer_id,ordered_at,gross_amount"
A, B = "a@example.com", "b@example.com"


def say(shop, *rows, **options):
    return shop.load("customers.csv", "\n".join(["customer_id,is_contactable", *rows]), **options)


def export(shop, *rows):
    return shop.load(
        "people.csv", "\n".join(["Customer ID,Email,Accepts Email Marketing", *rows]), vendor="shopify"
    )


def event(shop, day, name, bounce=""):
    return shop.klaviyo(f"{day},{A},,2025-03-{day:02} 10:00:00,{name},{bounce}", more=",property_bounce_type")


def test_shopify_s_customers_export(shop):
    with pytest.raises(UserError, match="customers export: load it with --format shopify"):
        shop.load_sample("shopify-customers-export", "customers_export.csv")
    shop.load_sample("shopify-customers-export", vendor="shopify")
    assert shop.consent() == {A: False, B: True}
    export(shop, f"'1,{A},yes")
    assert shop.consent() == {A: True, B: True}


def test_an_opt_out_in_capitals(shop):
    shop.load_sample("email-case-optout", "orders_export.csv", vendor="shopify")
    shop.load_sample("email-case-optout", "customers.csv")
    assert shop.consent() == {A: True, B: False}


def test_klaviyo_s_profile_export(shop):
    [warning] = shop.load_sample("klaviyo-profile-consent", columns={"customer_id": "Email"}).warnings
    assert '--column "is_contactable=Email Marketing Consent"' in warning
    columns = {"customer_id": "Email", "is_contactable": "Email Marketing Consent"}
    shop.load_sample("klaviyo-profile-consent", columns=columns)
    assert shop.consent() == {A: True, B: False, "c@example.com": False}


def test_a_profile_s_no_reaches_whichever_id_the_shop_uses(shop):
    shop.load("customers.csv", "customer_id,email\n17,A@example.com\n01B,\n")
    profiles = (
        "Email,Klaviyo ID,Email Marketing Consent,Email Suppressions\n"
        f"{A},01A,UNSUBSCRIBED,[]\n{B},01B,SUBSCRIBED,HARD_BOUNCE\nc@x.com,01C,SUBSCRIBED,[]\n,01D,,"
    )
    shop.load("list.csv", profiles, vendor="klaviyo")
    assert shop.rows("select customer_id, is_contactable, email from raw.customers") == [
        ("01B", False, B),
        ("17", False, "A@example.com"),
        ("c@x.com", True, None),
    ]


def test_joining_a_list_lifts_nothing(shop):
    shop.load_sample("klaviyo-list-lifts-unsubscribe", vendor="klaviyo")
    assert shop.consent() == {"P1": False}


def test_a_hard_bounce_holds_until_it_is_lifted_and_that_lifts_no_unsubscribe(shop):
    shop.load("customers.csv", f"customer_id\n{A}")
    for day, name, bounce, expected in (
        (1, "Bounced Email", "SoftBounce", None),
        (2, "Bounced Email", "HardBounce", False),
        (3, "Manually Unsuppressed from Email Marketing", "", True),
        (4, "Unsubscribed", "", False),
        (5, "Manually Unsuppressed from Email Marketing", "", False),
        (6, "Subscribed to Email Marketing", "", True),
    ):
        event(shop, day, name, bounce)
        assert shop.consent() == {A: expected}, name


STEPS = {
    "ticked": lambda shop: shop.shopify(f"#1,{A},2025-03-01 10:00Z,50,,0,yes,"),
    "not ticked": lambda shop: shop.shopify(f"#2,{A},2025-03-09 10:00Z,50,,0,no,"),
    "unsubscribes": lambda shop: event(shop, 5, "Unsubscribed"),
    "exported yes": lambda shop: export(shop, f"1,{A},yes"),
    "empty": lambda shop: say(shop, f"{A},"),
    "no": lambda shop: say(shop, f"{A},cleaned"),
}


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (("unsubscribes", "exported yes", "empty"), False),
        (("no", "ticked"), False),
        (("not ticked", "exported yes"), True),
    ],
)
def test_the_order_of_the_files_does_not_matter(tmp_path, steps, expected):
    for at, order in enumerate(permutations(steps)):
        shop = Shop(tmp_path / str(at))
        for step in order:
            STEPS[step](shop)
        assert shop.consent() == {A: expected}, order


def test_an_empty_cell_or_a_skipped_row_loses_no_opt_out(shop):
    say(shop, "a,no", "b,Unsubscribed", "c,yes", "D@x.com,yes", "d@x.com,no")
    say(shop, "a,", "b,opted in", "c,NULL")
    assert shop.consent() == {"a": False, "b": True, "c": True, "d@x.com": False}
    content = "customer_id,is_contactable,joined_on\nb,,\nc,no,never"
    assert "--skip-bad-rows" not in shop.refusal("customers.csv", content)
    shop.load("customers.csv", skip_bad_rows=True)
    assert shop.consent() == {"a": False, "b": True, "c": False, "d@x.com": False}


def test_a_file_that_only_repeats_its_yes_lifts_no_unsubscribe(shop):
    say(shop, f"{A},yes")
    event(shop, 5, "Unsubscribed")
    shop.journal()
    assert "stays excluded" in say(shop, f"{A},yes").remarks.warnings[0]
    assert (shop.consent(), shop.journal()) == ({A: False}, {})
    say(shop, f"{A},no")
    assert "contactable again" in say(shop, f"{A},yes").remarks.warnings[0]
    assert shop.consent() == {A: True}


def test_what_the_first_release_stored_is_kept(shop):
    shop.load("orders.csv", f"{ORDERS}\n1,box@x.com,2025-03-01 10:00Z,5")
    say(shop, "box@x.com,no", "event@x.com,no", "file@x.com,no")
    shop.run(
        "alter table raw.customers add column _consent_at timestamptz; "
        "update raw.customers set _consent_at = '2025-03-01 10:00:00Z' where customer_id <> 'file@x.com'"
    )
    export(shop, ",box@x.com,yes", ",event@x.com,yes", ",file@x.com,yes")
    assert shop.consent() == {"box@x.com": True, "event@x.com": False, "file@x.com": False}


def test_a_column_of_refusals_is_not_read_upside_down(shop):
    content = "customer_id,Unsubscribed\na,true\nb,false\nc,2025-03-01\nd,"
    assert "'Unsubscribed' looks like consent" in shop.load("customers.csv", content).remarks.warnings[0]
    shop.load("customers.csv", columns={"is_contactable": "Unsubscribed"})
    assert shop.consent() == {"a": False, "b": None, "c": False, "d": None}


def test_consent_words_and_labels():
    words = ("Subscribed", "NEVER_SUBSCRIBED", "non-subscribed", "cleaned", "ja", "maybe")
    assert [parse_consent(word) for word in words] == [True, False, False, False, True, None]
    assert all(is_about_consent(label, []) for label in ("accepts_marketing", "Opt-in", "newsletter"))
    assert is_about_consent("status", ["cleaned"])
    assert not any(is_about_consent(label, ["x"]) for label in ("status", "SMS consent", "marketing_channel"))


@pytest.mark.parametrize("opt_out", [STEPS["no"], STEPS["unsubscribes"]], ids=["file", "vendor"])
def test_a_few_opt_outs_never_become_the_audience(shop, opt_out):
    shop.load("coupons.csv", "customer_id,sent_on,discount\nbefore,2025-03-01,0.1")
    opt_out(shop)
    shop.load("orders.csv", f"{ORDERS}\n1,after,2025-03-02,5\n2,{A},2025-03-02,5")
    assert shop.consent() == {A: False, "before": None, "after": None}
    shop.load("customers.csv", "customer_id\nbefore\nafter")
    shop.load("orders.csv", f"{ORDERS}\n3,guest7,2025-03-03,5")
    assert shop.consent() == {A: False, "before": None, "after": None}
