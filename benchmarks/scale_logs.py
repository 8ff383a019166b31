"""Logs of any size, written as one Parquet file per feed and day. They are shaped for timing, not for truth.

Everyone gets a coupon daily, a fifth of the emails are opened, 8% of customers visit the site (four
views each on average), and about 0.1% buy. One customer in ten is randomised.
"""

from datetime import date, timedelta
from pathlib import Path

import duckdb

FIRST_DAY = date(2024, 1, 1)

_MACROS = """
create macro draw(customer, n, stream) as (hash(customer * 65536 + (n + 400) * 32 + stream) >> 11) / 2 ^ 53;
create macro id_of(customer) as 'C' || (1000000000 + customer);
create macro is_randomized(customer) as customer % 10 = 0;
create macro coupon(customer, n) as ([0.10, 0.12, 0.15, 0.17, 0.20]::double[])[
    1 + floor(5 * draw(customer, if(is_randomized(customer), n, (n + 400 + customer % 9) // 9), 1))::int
];
create macro reference(customer, n) as list_max([coupon(customer, n - age) for age in range(1, 8)]);
create macro keenness(customer) as 2 * draw(customer, 0, 2);
create macro purchase_rate(customer, n) as 0.0012 * keenness(customer) * exp(
    8 * keenness(customer) * (coupon(customer, n) - 0.15) - 8 * (reference(customer, n) - 0.15)
);
create macro moment(day, customer, n, stream) as
    make_timestamptz(epoch_us(day) + floor(86400 * draw(customer, n, stream))::bigint * 1000000);
"""

_FEEDS = {
    "coupons": """
        select id_of(c) as customer_id, {day} as sent_on, coupon(c, {n}) as discount,
            draw(c, {n}, 3) < 0.1 as is_free_shipping, draw(c, {n}, 4) < 0.05 as is_stackable,
            is_randomized(c) as is_randomized
        from customers""",
    "email_events": """
        select id_of(c) as customer_id, moment({day}, c, {n}, 5) as event_at,
            unnest(if(draw(c, {n}, 6) < 0.15, ['open', 'click'], ['open'])) as event_type,
            {day} - (draw(c, {n}, 7) < 0.15)::int as sent_on
        from customers where draw(c, {n}, 8) < 0.2 * keenness(c)""",
    "web_events": """
        select id_of(c) as customer_id, moment({day}, c, {n}, 9 + view) as event_at,
            ['page', 'product', 'page', 'product', 'page', 'cart', 'checkout'][view] as event_type
        from (
            select c, unnest(range(1, 2 + floor(7 * draw(c, {n}, 17))::int)) as view
            from customers where draw(c, {n}, 18) < 0.08 * keenness(c)
        )""",
    "carts": """
        select id_of(c) as customer_id, moment({day}, c, {n}, 19) as snapshot_at, 1 + c % 4 as items,
            round(200 * draw(c, {n}, 20), 2) as value
        from customers where draw(c, {n}, 18) < 0.01 * keenness(c)""",
    "orders": """
        select {n} || '-' || c as order_id, id_of(c) as customer_id, moment({day}, c, {n}, 21) as ordered_at,
            round(20 + 200 * draw(c, {n}, 22), 2) as gross_amount,
            round(gross_amount * coupon(c, {n}), 2) as coupon_amount
        from (select c from customers where draw(c, {n}, 23) < 0.01 offset 0)
        where draw(c, {n}, 23) < purchase_rate(c, {n})""",
}


def day_folder(folder: Path, n: int) -> Path:
    return folder / str(FIRST_DAY + timedelta(n))


def write_logs(folder: Path, customers: int, days: int) -> None:
    """Files that are there already are kept."""
    with duckdb.connect() as connection:
        connection.execute(_MACROS)
        connection.execute(f"create view customers as select range as c from range({customers})")

        def write(select: str, path: Path) -> None:
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                connection.execute(f"copy ({select}) to '{path}.partial' (format parquet)")
                Path(f"{path}.partial").replace(path)

        write("select id_of(c) as customer_id from customers", day_folder(folder, 0) / "customers.parquet")
        for n in range(days):
            for feed, select in _FEEDS.items():
                day = f"date '{FIRST_DAY + timedelta(n)}'"
                write(select.format(day=day, n=n), day_folder(folder, n) / f"{feed}.parquet")
