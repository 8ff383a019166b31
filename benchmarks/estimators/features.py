"""What the rivals learn from: the product's own features, and the customer columns that the settings name."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from promocycle.settings import Settings
from promocycle.simulation import Tables
from promocycle.simulation.replay import Replay

FOLDS = 3

# Every customer on every mailing day. Whoever was not mailed had no coupon.
_OUTCOMES = """
with days as (
    select distinct sent_on as day from raw.coupons where sent_on >= date '{first_day}'
),
listed as (
    select customer_id, cast(row_number() over (order by customer_id) - 1 as int) as row from raw.customers
),
bought as (
    select customer_id, day, count(*) as orders, sum(gross_amount) as gross, sum(coupon_amount) as redeemed
    from (select *, cast(timezone('UTC', ordered_at) as date) as ordered_on from raw.orders) as orders
    asof join days on orders.ordered_on >= days.day
    group by all
)
select
    listed.row, days.day, coalesce(coupons.discount, 0) as discount,
    coalesce(orders, 0) as orders, coalesce(gross, 0) as gross, coalesce(redeemed, 0) as redeemed
from listed
cross join days
left join raw.coupons on coupons.customer_id = listed.customer_id and coupons.sent_on = days.day
left join bought on bought.customer_id = listed.customer_id and bought.day = days.day
order by listed.row, days.day
"""


@dataclass(frozen=True)
class Sample:
    """Customers on mailing days: all that led to an order, and a share `kept` of the others."""

    features: np.ndarray
    menu: np.ndarray
    place: np.ndarray
    orders: np.ndarray
    gross: np.ndarray
    redeemed: np.ndarray
    # All the days of one customer are in one fold.
    fold: np.ndarray
    kept: float

    @property
    def discount(self) -> np.ndarray:
        return self.menu[self.place]

    @property
    def purchased(self) -> np.ndarray:
        return (self.orders > 0).astype(float)

    @property
    def weight(self) -> np.ndarray:
        return np.where(self.orders > 0, 1, 1 / self.kept)


class Features:
    """Computed by the project's dbt models, for customers in the order of their ids."""

    def __init__(self, tables: Tables, settings: dict[str, Any], today: date) -> None:
        # The customer columns are added here, so that the rivals' inputs do not depend on how we encode them.
        plain = {name: value for name, value in settings.items() if name != "customer_features"}
        self._replay, self._today = Replay(Settings.create(**plain)), today
        self._replay.load(tables)
        self._names = sorted(self._replay.table(today, "feature_catalogue")["feature"].to_pylist())
        self._keys = self._replay.table(today, "audience").sort_by("customer_id")["customer_key"].to_numpy()
        customers = tables["customers"].sort_by("customer_id").to_pandas()
        named = [pd.get_dummies(customers[[name]]) for name in settings.get("customer_features", ())]
        self._columns = np.hstack([np.empty((len(customers), 0)), *named]).astype(np.float32)

    def today(self) -> np.ndarray:
        rows = np.arange(len(self._keys))
        return self._of(rows, np.full(len(rows), np.datetime64(self._today)))

    def sample(self) -> Sample:
        """As many rows as the product may train on, from the same days."""
        settings = self._replay.settings
        first_day = self._today - timedelta(days=settings.training_days)
        outcomes = self._replay.warehouse.query(_OUTCOMES.format(first_day=first_day))
        bought = outcomes["orders"].to_numpy() > 0
        kept = min(1.0, (settings.training_rows - bought.sum()) / (~bought).sum())
        outcomes = outcomes.filter(bought | (np.random.default_rng(0).random(len(bought)) < kept))
        rows, days, discount, orders, gross, redeemed = (column.to_numpy() for column in outcomes.columns)
        menu = np.array(settings.discounts)
        place = np.searchsorted(menu, discount - 1e-9)
        return Sample(self._of(rows, days), menu, place, orders, gross, redeemed, rows % FOLDS, float(kept))

    def _of(self, rows: np.ndarray, days: np.ndarray) -> np.ndarray:
        spine = pa.table({"customer_key": self._keys[rows], "decision_date": days})
        table = self._replay.features(self._today, spine)
        columns = [table[name].cast(pa.float32(), safe=False).to_numpy() for name in self._names]
        return np.column_stack([*columns, self._columns[rows]])


class Scaled:
    """Features for a linear model or a network: skewed ones on a log scale, standardised, with null flags."""

    def __init__(self, features: np.ndarray) -> None:
        seen = pd.DataFrame(features[:: 1 + len(features) // 50_000])
        self._low, self._high = (
            seen.quantile(share).fillna(0).to_numpy(np.float32) for share in (0.001, 0.999)
        )
        self._is_skewed = (seen.skew().to_numpy() > 1) & (self._low >= 0)
        self._log_scale = (seen[seen > 0].median().fillna(1) / 2).to_numpy(np.float32)
        self._nullable = np.unique(seen.isna().to_numpy(), axis=1, return_index=True)[1]
        tamed = pd.DataFrame(self._tamed(seen.to_numpy()))
        self._varies = (tamed.max() > tamed.min()).to_numpy()
        self._mean, self._sd = (
            part.to_numpy(np.float32)[self._varies] for part in (tamed.mean(), tamed.std())
        )

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return np.nan_to_num((self._tamed(features)[:, self._varies] - self._mean) / self._sd)

    def _tamed(self, features: np.ndarray) -> np.ndarray:
        values, skewed = np.clip(features, self._low, self._high), self._is_skewed
        values[:, skewed] = np.log1p(values[:, skewed] / self._log_scale[skewed])
        return np.hstack([values, np.isnan(features[:, self._nullable])])
