"""The rows a model learns from: coupon days, with the common non-purchases thinned out."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from promocycle.response.fit.within_days import group_means
from promocycle.response.model.features import Array, feature_column, feature_matrix, is_text, own_column

FOLDS = 3
# Nothing is estimated from fewer.
MIN_PURCHASES = 30
# A difference of so many standard errors is put down to something other than chance.
Z_CLEAR = 3.0
_COMMON_VALUE, _MOST_VALUES = 0.01, 16
# What followed a coupon, by its column in `training_set`.
_OUTCOMES = {
    "orders": "orders",
    "gross": "gross_amount",
    "redeemed": "coupon_amount",
    "near_orders": "near_orders",
    "far_orders": "far_orders",
}


class NotTrainable(ValueError):
    """The logs cannot give a model. The message says why, and what would help."""


@dataclass(frozen=True)
class Sample:
    """`features` is rows × features, NaN for null; `weight` is one over the chance that a row was kept."""

    features: Array
    feature_names: Sequence[str]
    discount: Array
    purchased: Array
    weight: Array
    customer_key: Array
    day: Array
    is_randomized: Array
    # The features that are made of past discounts.
    coupon_features: frozenset[str] = frozenset()
    # Left out, these are one order of 1 if there was a purchase, and NaN: unknown.
    orders: Array = field(default_factory=lambda: np.empty(0))
    gross: Array = field(default_factory=lambda: np.empty(0))
    redeemed: Array = field(default_factory=lambda: np.empty(0))
    # The customer's later orders: while the coupon is remembered, and after that.
    near_orders: Array = field(default_factory=lambda: np.empty(0))
    far_orders: Array = field(default_factory=lambda: np.empty(0))
    # Rows that stand for "no coupon" though nothing was sent.
    is_unmailed: Array = field(default_factory=lambda: np.empty(0))
    # Rows that our plan decided, on a day when it drew some of them at random to learn.
    is_beside_draws: Array = field(default_factory=lambda: np.empty(0))
    # Shared by a day's rows that our plan would have treated alike, but for chance; otherwise -1.
    stratum: Array = field(default_factory=lambda: np.empty(0))
    # The offer's name, or ""; and what an order that redeems it costs, or 0 for a percentage.
    offer: Array = field(default_factory=lambda: np.empty(0))
    fixed_amount: Array = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        defaults = dict.fromkeys(_OUTCOMES, np.full(len(self), np.nan))
        defaults |= {
            "orders": np.ones(len(self)),
            "gross": np.ones(len(self)),
            "is_unmailed": self.discount < 0,
            "is_beside_draws": np.zeros(len(self), bool),
            "stratum": np.full(len(self), -1),
            "offer": np.full(len(self), "", object),
            "fixed_amount": np.zeros(len(self)),
        }
        for name, default in defaults.items():
            if not len(getattr(self, name)):
                object.__setattr__(self, name, default)

    @classmethod
    def for_training(cls, table: pa.Table, catalogue: pa.Table) -> Self:
        """With every feature of the catalogue, and the retailer's own columns."""
        of_coupons = catalogue.filter(catalogue["coupon_lookback_days"].is_valid())["feature"]
        sample = cls.from_arrow(
            table,
            [
                *sorted(name for name in catalogue["feature"].to_pylist() if not own_column(name)),
                *own_features(table),
            ],
        )
        return replace(sample, coupon_features=frozenset(of_coupons.to_pylist()))

    @classmethod
    def from_arrow(cls, table: pa.Table, feature_names: Sequence[str]) -> Self:
        """From the columns of `training_set`, in an order that does not depend on the table's."""
        table = table.sort_by([("customer_key", "ascending"), ("decision_date", "ascending")])
        given: dict[str, Any] = {
            name: table[column].cast(pa.float64()).to_numpy()
            for name, column in _OUTCOMES.items()
            if column in table.column_names
        }
        if "is_unmailed" in table.column_names:
            given["is_unmailed"] = table["is_unmailed"].to_numpy()
        if "reason" in table.column_names:
            days = table["decision_date"].filter(pc.equal(table["reason"], "learning")).unique()
            is_beside = pc.and_(table["reason"].is_valid(), pc.is_in(table["decision_date"], days))
            given["is_beside_draws"] = is_beside.to_numpy()
        if "stratum" in table.column_names:
            given["stratum"] = table["stratum"].cast(pa.int64()).fill_null(-1).to_numpy()
        if "offer" in table.column_names:
            _, given["offer"], given["fixed_amount"] = coupons_of(table)
        return cls(
            **given,
            features=feature_matrix(table, feature_names),
            feature_names=tuple(feature_names),
            discount=table["discount"].to_numpy().astype(np.float64),
            purchased=table["purchased"].to_numpy().astype(np.float64),
            weight=table["weight"].to_numpy().astype(np.float64),
            customer_key=table["customer_key"].to_numpy(),
            day=table["decision_date"].to_numpy(),
            is_randomized=table["is_randomized"].fill_null(False).to_numpy(),
        )

    def __len__(self) -> int:
        return len(self.discount)

    def take(self, rows: Array) -> Self:
        arrays = (one.name for one in fields(self) if one.type is Array)
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    @property
    def coupons(self) -> tuple[Array, Array, Array]:
        """What each row was sent, as `Curves.at` takes it."""
        return self.discount, self.offer, self.fixed_amount

    @property
    def purchases(self) -> int:
        return int(self.purchased.sum())

    @cached_property
    def fold(self) -> Array:
        """All the days of one customer are held out together."""
        mixed = np.asarray(self.customer_key).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        return ((mixed >> np.uint64(40)) % np.uint64(FOLDS)).astype(np.int8)

    @cached_property
    def log_odds_correction(self) -> float:
        """What turns log odds fitted on these rows into log odds among all coupon days.

        Randomised rows may be kept more often than others, but purchases are favoured by the same
        factor in both groups.
        """
        bought = self.purchased > 0
        for group in (~self.is_randomized, self.is_randomized):
            if (group & bought).any() and (group & ~bought).any():
                return float(np.log(self.weight[group & bought].mean() / self.weight[group & ~bought].mean()))
        return float(np.log(self.weight[bought].mean() / self.weight[~bought].mean()))

    @cached_property
    def cell(self) -> Array:
        """Numbers each stratum of each day."""
        day = np.unique(self.day, return_inverse=True)[1]
        return np.unique(day + (day.max() + 1) * self.stratum, return_inverse=True)[1]

    def day_means(self, columns: Array, weight: Array) -> Array:
        return group_means(np.unique(self.day, return_inverse=True)[1], columns, weight)

    def digest(self, salt: str = "") -> str:
        """The same for the same rows."""
        digest = hashlib.sha256(salt.encode())
        for column in (self.customer_key, self.day, self.discount, self.purchased, self.is_randomized):
            digest.update(column.tobytes())
        for column in (self.weight, self.orders, self.gross, self.redeemed):
            digest.update(column.astype(np.float32).tobytes())
        for feature in self.features.T:
            digest.update(feature.tobytes())
        digest.update("".join(self.offer).encode())
        return digest.hexdigest()

    def require_trainable(self, needs_variety: bool) -> None:
        if self.purchases < MIN_PURCHASES:
            raise NotTrainable(
                f"Too few purchases: {self.purchases} followed a coupon in the training window, and a model "
                f"needs {MIN_PURCHASES}. Load more history, check that orders and coupons use the same "
                "customer ids, or raise `training_days` or `training_rows`."
            )
        if len(self) - self.purchases < MIN_PURCHASES:
            raise NotTrainable(
                "Nearly every coupon was followed by a purchase. Load all the coupons that were sent, "
                "not only the redeemed ones."
            )
        levels, counts = np.unique(self.discount, return_counts=True)
        if needs_variety and len(self) - counts.max() < MIN_PURCHASES:
            share = "every" if len(levels) == 1 else "nearly every"
            # A fixed amount's effective discount is no percentage that the user would know.
            size = "of one size" if np.any(self.fixed_amount) else f"{levels[counts.argmax()] * 100:g}%"
            raise NotTrainable(
                f"No variation in the discount: {share} coupon in the training window was {size}, "
                "so `estimator: paper` cannot learn its effect. Remove that setting, or send some coupons at "
                "random with `promocycle allocate --explore-only`, then build again."
            )
        if len(np.unique(self.fold[self.purchased > 0])) < FOLDS:
            raise NotTrainable(
                "Too few purchases by different customers to test a model on customers it has not seen. "
                "Load the logs of more customers."
            )


def coupons_of(table: pa.Table) -> tuple[Array, Array, Array]:
    """Each row's discount, name and fixed amount."""
    names, fixed = table["offer"].fill_null(""), table["fixed_amount"].fill_null(0)
    return table["discount"].to_numpy(), names.to_numpy(), fixed.to_numpy()


def own_features(table: pa.Table) -> list[str]:
    """A number is one feature. Text gives one for each common value, named `column=value`."""
    names = []
    for name in sorted(filter(own_column, table.column_names)):
        if not is_text(table[name]):
            names.append(name)
            continue
        counts = sorted(
            (-row["counts"], row["values"]) for row in pc.value_counts(table[name].drop_null()).to_pylist()
        )
        if len(counts) > _MOST_VALUES and np.isfinite(feature_column(table, name)).sum() > 0.9 * -sum(
            n for n, _ in counts
        ):
            names.append(name)
        else:
            names += [
                f"{name}={value}" for n, value in counts[:_MOST_VALUES] if -n >= _COMMON_VALUE * len(table)
            ]
    return names
