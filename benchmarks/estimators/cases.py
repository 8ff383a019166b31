"""The benchmark's cases: a simulator's exports and settings, and the truth of the send that follows them.

case = prepare("ordinary", seed=1)
case.exports, case.settings, case.decision_date, case.truth.gross, case.truth.discount
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow.parquet

from benchmarks.estimators import cache
from benchmarks.estimators.own_logs import OwnLogs
from benchmarks.estimators.truth import Truth
from promocycle.settings import Settings
from promocycle.simulation import (
    ESTIMATOR_RETAILERS,
    SHOPS,
    Retailer,
    RetailerSpec,
    Shop,
    ShopSpec,
    Tables,
    history,
    shop_history,
    write_exports,
)
from promocycle.simulation.shop.customers import CUSTOMER_COLUMNS
from promocycle.simulation.shop.spec import WEEK

# A shop and a retailer are both called `targeted`.
SPECS: dict[str, RetailerSpec | ShopSpec] = {
    **{f"{name}-shop" if name in ESTIMATOR_RETAILERS else name: spec for name, spec in SHOPS.items()},
    **ESTIMATOR_RETAILERS,
}
_RETRAINS = 6
# Half the default, for every method alike, to keep the run short.
_RETAILER_ROWS = 200_000


@dataclass(frozen=True)
class Case:
    name: str
    spec: RetailerSpec | ShopSpec
    # Holds the exports, and whatever is worked out from them.
    folder: Path
    decision_date: date
    truth: Truth
    # A record of each day on which the product wrote the logs.
    days: list[dict[str, float]]

    @property
    def exports(self) -> Path:
        return self.folder / "exports"

    @property
    def settings(self) -> dict[str, Any]:
        """For promocycle.yml. No rival pays for exploration, so the product does not either."""
        return settings_for(self.spec) | {"exploration_share": 0}

    @property
    def budgets(self) -> dict[str, float]:
        return self.truth.budgets(self.settings["nominal_discount"])

    def tables(self) -> Tables:
        return {path.stem: pyarrow.parquet.read_table(path) for path in self.exports.iterdir()}


def prepare(name: str, seed: int, cache_folder: Path = cache.DEFAULT_FOLDER) -> Case:
    """Simulates the case, unless it is in the cache."""
    spec = SPECS[name].but(seed=seed)
    product = cache.product_digest() if spec.logged_by == "own" else ""
    folder = cache_folder / f"{name}-{seed}-{cache.digest(spec, product)}"
    return Case(name, spec, folder, *cache.kept(folder / "truth", lambda: _export(spec, folder / "exports")))


def settings_for(spec: RetailerSpec | ShopSpec) -> dict[str, Any]:
    if isinstance(spec, ShopSpec):
        return {
            "discounts": list(spec.discounts),
            "nominal_discount": spec.discounts[spec.usual_offer],
            "response_days": WEEK,
            "training_days": WEEK * spec.weeks,
            "customer_features": list(CUSTOMER_COLUMNS),
        }
    settings = {
        "nominal_discount": Settings.create().nominal_discount,
        "training_days": spec.training_days,
        "training_rows": _RETAILER_ROWS,
    }
    # Without this, randomised warm-up days would lengthen the history that the retailer is defined with.
    return (
        settings if spec.logged_by == "own" else settings | {"randomized_training_days": spec.training_days}
    )


def simulate(spec: RetailerSpec | ShopSpec) -> tuple[Retailer | Shop, Tables]:
    """The simulator at the end of its history, and its logs."""
    if isinstance(spec, ShopSpec):
        shop = Shop(spec)
        return shop, shop_history(shop)
    retailer = Retailer(spec)
    return retailer, history(retailer)


def _export(spec: RetailerSpec | ShopSpec, exports: Path) -> tuple[date, Truth, list[dict[str, float]]]:
    world: Retailer | Shop
    if isinstance(spec, RetailerSpec) and spec.logged_by == "own":
        loop = OwnLogs(spec, Settings.create(**settings_for(spec)))
        # The first model learns from the history; the case's own fit is the last of the retrains.
        days = loop.run(models=_RETRAINS)
        world, tables = loop.retailer, loop.logs()
    else:
        (world, tables), days = simulate(spec), []
    write_exports(tables, exports)
    return world.today, Truth.of(world), days
