from datetime import UTC, datetime

EVENTS = "customer_id,event_at,event_type"


def test_ga4_s_names(shop):
    columns = {"customer_id": "user_id", "event_at": "event_timestamp", "event_type": "event_name"}
    shop.load_sample("ga4-event-names", columns=columns)
    rows = "c1,1741969000,session_start,1\n,1741969000,page_view,2"
    notes = shop.load("web_events.csv", f"{EVENTS},user_pseudo_id\n{rows}").remarks.notes
    assert "not signed in left out: 1" in notes[1] and "(session_start) left out: 1" in notes[2]
    assert shop.rows("select list(event_type order by event_at) from raw.web_events") == [
        (["page", "product", "cart", "checkout"],)
    ]


def test_braze_s_names_machines_and_refusals(shop):
    shop.load_sample("braze-event-names", columns={"customer_id": "external_user_id", "event_at": "time"})
    events = {
        "Open,true": "c1",
        "Delivery,": "c1",
        "Unsubscribe,": "c2",
        "Bounce,": "c3",
        "SoftBounce,": "c4",
    }
    rows = [f"{who},1741969000,users.messages.email.{event}" for event, who in events.items()]
    shop.load("email_events.csv", "\n".join([f"{EVENTS},machine_open", *rows]))
    assert shop.rows("select event_type from raw.email_events") == [("click",), ("open",)]
    assert shop.consent() == {"c2": False, "c3": False}


def test_an_option_names_any_other_event(shop):
    message = shop.refusal("web_events.csv", f"{EVENTS}\na,2025-03-01,page\na,2025-03-01,it's in the bag")
    assert "--event OURS=THEIRS" in message and "--skip-bad-rows" not in message
    shop.load("web_events.csv", events=[("cart", "It's in the bag")])
    shop.klaviyo("1,a,,2025-03-01 09:00:00,Browsed Item", events=[("product", "Browsed Item")])
    assert shop.rows("select event_type from raw.web_events") == [("cart",), ("page",), ("product",)]


def test_klaviyo_s_machines_are_left_out_and_a_flow_s_emails_told_apart(shop):
    shop.klaviyo(
        "1,P1,,2025-03-01 09:00:00,Received Email,F1,M1,,",
        "2,P1,,2025-03-02 09:00:00,Received Email,F1,M2,,",
        "3,P1,,2025-03-03 09:00:00,Opened Email,F1,M2,true,",
        "4,P1,,2025-03-03 10:00:00,Clicked Email,F1,M2,,True",
        "5,P1,,2025-03-03 11:00:00,Opened Email,F1,M1,false,",
        more=",flow_id,flow_message_id,property_machine_open,property_bot_click",
        campaigns="campaign_id,discount\nF1,10%\nM2,20%",
    )
    assert shop.rows("select sent_at, discount from raw.coupons") == [
        (datetime(2025, 3, 1, 9, tzinfo=UTC), 0.1),
        (datetime(2025, 3, 2, 9, tzinfo=UTC), 0.2),
    ]
    assert shop.rows("select event_type, day(sent_on) from raw.email_events") == [("open", 1)]
