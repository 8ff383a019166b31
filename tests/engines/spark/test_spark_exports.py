"""Vendors' exports and the optional inputs give the same tables on Spark as on DuckDB."""

import pytest

from promocycle.commands.build import build
from promocycle.engines.spark import session
from tests.engines.spark.twins import ONE_PROCESS, Twins
from tests.intake.shop import Shop

pytestmark = [pytest.mark.spark, pytest.mark.slow]

STAGED = ["stg_coupons", "stg_orders", "stg_customers", "stg_customer_signals", "stg_calendar"]


def test_exports_load_and_are_staged_alike(tmp_path):
    shops = Shop(tmp_path / "duckdb"), Shop(tmp_path / "spark")
    twins = Twins(*(shop.workspace for shop in shops))
    twins.configure(spark=ONE_PROCESS)
    try:
        for shop in shops:
            shop.shopify(
                "#1,a@x.com,2025-03-02 10:00Z,35,BIG,25,yes,,1,USD",
                "#1,B@x.com,2025-03-02 11:00Z,70,BIG,25,no,,2,USD",
                more=",Id,Currency",
            )
            shop.write(
                "in/coupons.csv", "customer_id,sent_on,discount\nc,2025-03-01 09:00,15\nd,2025-03-01,20"
            )
            shop.write("in/coupons_2.csv", "customer_id,sent_on,discount\na@x.com,2025-03-01,$25")
            shop.write("in/customers.csv", "customer_id,is_contactable\na@x.com,no")
            shop.write("in/customer_signals.csv", "customer_id,as_of,order\nc,2025-03-01,0.5")
            shop.write("in/calendar.csv", "day,event,demand\n2025-11-28,Black Friday,2")
            shop.load("in")
            build(shop.workspace, select="+input_problems +run_context")
        assert shops[0].consent() == {"a@x.com": False, "b@x.com": False, "c": None, "d": None}
        assert twins.differences([f"staging.{name}" for name in [*STAGED, "input_problems"]]) == {}
    finally:
        session.stop()
