"""Seeded simulated retailers and shops with known truth. Private: they may change in any release."""

from promocycle.simulation.exports import write_exports
from promocycle.simulation.retailer.logs import Offers, Tables, combine, experiment_arms
from promocycle.simulation.retailer.named import ESTIMATOR_RETAILERS, LONG_RUN_RETAILERS
from promocycle.simulation.retailer.policies import (
    Policy,
    flat,
    history,
    history_days,
    incumbent,
    run,
    targeted,
    uniform,
    with_cohort,
)
from promocycle.simulation.retailer.retailer import Day, Expectation, Retailer
from promocycle.simulation.retailer.spec import RetailerSpec
from promocycle.simulation.shop.logs import UNMAILED, Mailing
from promocycle.simulation.shop.named import SHOPS
from promocycle.simulation.shop.offer import Offer
from promocycle.simulation.shop.policies import shop_history
from promocycle.simulation.shop.shop import Shop
from promocycle.simulation.shop.spec import ShopSpec

__all__ = [
    "ESTIMATOR_RETAILERS",
    "LONG_RUN_RETAILERS",
    "SHOPS",
    "UNMAILED",
    "Day",
    "Expectation",
    "Mailing",
    "Offer",
    "Offers",
    "Policy",
    "Retailer",
    "RetailerSpec",
    "Shop",
    "ShopSpec",
    "Tables",
    "combine",
    "experiment_arms",
    "flat",
    "history",
    "history_days",
    "incumbent",
    "run",
    "shop_history",
    "targeted",
    "uniform",
    "with_cohort",
    "write_exports",
]
