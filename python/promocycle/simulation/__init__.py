"""A seeded simulated retailer with known truth. Private: it may change in any release."""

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

__all__ = [
    "ESTIMATOR_RETAILERS",
    "LONG_RUN_RETAILERS",
    "Day",
    "Expectation",
    "Offers",
    "Policy",
    "Retailer",
    "RetailerSpec",
    "Tables",
    "combine",
    "experiment_arms",
    "flat",
    "history",
    "history_days",
    "incumbent",
    "run",
    "targeted",
    "uniform",
    "with_cohort",
]
