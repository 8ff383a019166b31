"""The baseline for training: all 61 features of every customer-day, by window functions.

python -m benchmarks.window_features WORKSPACE

It has two head starts: it reads the product's daily activity, not raw logs, and keeps only the rows
of the training sample. Those must equal the product's features.
"""

import sys
from pathlib import Path

import duckdb

_RANGES = 16


def _features() -> dict[str, str]:
    def total(column: str, days: object) -> str:
        return f"coalesce(sum({column}) over w{days}, 0)"

    def ratio(top: str, bottom: str, days: object) -> str:
        return f"sum({top}) over w{days} / nullif(sum({bottom}) over w{days}, 0)"

    features = {f"orders_{n}d": total("orders", n) for n in (3, 7, 30, 360)}
    for n in (30, 360):
        features[f"spend_{n}d"] = total("spend", n)
        features[f"order_sale_discount_avg_{n}d"] = ratio("sale", "sales", n)
        features[f"order_coupon_discount_avg_{n}d"] = ratio("coupon_rate", "orders", n)
    features["order_coupon_discount_avg_all"] = ratio("coupon_rate", "orders", "all")
    features["order_coupon_share_all"] = ratio("with_coupon", "orders", "all")
    for name in ("items", "value"):
        features[f"cart_{name}"] = f"coalesce(last_value({name} ignore nulls) over w30, 0)"
    features["cart_sale_discount"] = "nullif(last_value(sale_discount ignore nulls) over w30, -1)"
    for n in (7, 28):
        features[f"free_shipping_coupons_{n}d"] = total("is_free_shipping::int", n)
        features[f"stackable_coupons_{n}d"] = total("is_stackable::int", n)
        features[f"coupon_var_{n}d"] = f"var_pop(discount) over w{n}"
    features |= {f"coupon_lag_{n}d": f"lag(discount, {n}) over customer" for n in (1, 2)}
    features |= {f"coupon_max_{n}d": f"max(discount) over w{n}" for n in (3, 7, 28)}
    features |= {f"coupon_avg_{n}d": f"avg(discount) over w{n}" for n in (3, 7, 28, 30)}
    features["coupon_median_28d"] = "median(discount) over w28"
    for kind in ("open", "click"):
        features |= {f"{kind}s_{n}d": total(f"{kind}s", n) for n in (3, 7, 28)}
        for n in (1, 2):
            features[f"{kind}ed_lag_{n}d"] = f"coalesce(sign(lag({kind}s, {n}) over customer), 0)"
        for n in (7, 30):
            features[f"coupon_{kind}ed_avg_{n}d"] = ratio(f"{kind}_discounts", f"priced_{kind}s", n)
    opened = "case when discount is not null then coalesce(opened_on, date '9999-01-01') end"
    features["opened_all_28d"] = f"coalesce(max({opened}) over w28 < day, false)::int"
    for n in (1, 3, 7, 30):
        features[f"page_views_{n}d"] = total("page_views", n)
        features[f"cart_views_{n}d"] = total("cart_views", n)
        features[f"cart_view_days_{n}d"] = total("sign(cart_views)", n)
    features |= {f"{kind}_views_7d": total(f"{kind}_views", 7) for kind in ("product", "checkout")}
    return features | {"day_of_week": "isodow(day)"}


def _select(in_range: str) -> str:
    frames = {n: f"{n} preceding" for n in (1, 3, 7, 28, 30, 360)} | {"all": "unbounded preceding"}
    windows = [f"w{n} as (customer rows between {start} and 1 preceding)" for n, start in frames.items()]
    return f"""
        with orders as (
            select customer_key, day, count(*) as orders, sum(gross_amount) as spend,
                sum(sale_discount) as sale, count(sale_discount) as sales,
                sum(coupon_amount / gross_amount) as coupon_rate,
                count_if(coupon_amount > 0)::int as with_coupon
            from activity.order_days where {in_range} group by all
        ),
        emails as (
            select customer_key, day,
                count(*) filter (not is_click) as opens, count(*) filter (is_click) as clicks,
                count(discount) filter (not is_click) as priced_opens,
                count(discount) filter (is_click) as priced_clicks,
                sum(discount) filter (not is_click) as open_discounts,
                sum(discount) filter (is_click) as click_discounts
            from activity.email_firsts where {in_range} group by all
        ),
        opened as (
            select customer_key, sent_on as day, day as opened_on
            from activity.email_firsts where {in_range} and not is_click
        )
        select customer_key, day as decision_date,
            {", ".join(f"{sql} as {name}" for name, sql in _features().items())}
        from (select customer_key from activity.audience where {in_range})
        cross join (select distinct day from activity.feed_days)
        left join activity.coupon_days using (customer_key, day)
        left join orders using (customer_key, day)
        left join emails using (customer_key, day)
        left join opened using (customer_key, day)
        left join activity.web_days using (customer_key, day)
        left join activity.cart_days using (customer_key, day)
        window customer as (partition by customer_key order by day), {", ".join(windows)}
    """


def main(workspace: Path) -> None:
    differs = " or ".join(
        f"coalesce(abs(windowed.{name} - sampled.{name}) > 1e-6, "
        f"(windowed.{name} is null) != (sampled.{name} is null))"
        for name in _features()
    )
    compared = different = 0
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as connection:
        # One range of customers at a time, so that the windows need not spill to disk.
        for index in range(_RANGES):
            in_range = (
                f"customer_key between {(index << 63) // _RANGES} and {((index + 1) << 63) // _RANGES - 1}"
            )
            [(rows, wrong)] = connection.sql(
                f"select count(*), count_if({differs}) from ({_select(in_range)}) as windowed "
                "join response.training_set as sampled on windowed.customer_key + 0 = sampled.customer_key "
                "and windowed.decision_date = sampled.decision_date"
            ).fetchall()
            compared, different = compared + rows, different + (wrong or 0)
    print(f"{len(_features())} features of {compared:,} training rows compared; {different:,} rows differ")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
