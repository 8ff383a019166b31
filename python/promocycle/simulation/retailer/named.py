"""The retailers of the benchmarks. They were fixed before any method was tuned: never change one."""

from promocycle.simulation.retailer.spec import RetailerSpec

# Estimators are judged on one day's response, so these have no reference effect unless named for it.
_COMMON = RetailerSpec(
    customers=40_000, training_days=60, reference_effect=0.0, logged_by="random", cohort_share=0.01
)
ESTIMATOR_RETAILERS = {
    "random": _COMMON,
    "targeted": _COMMON.but(logged_by="targeted"),
    # After this history the product takes over, exploring 1%, and later models learn from its logs.
    "own-policy": _COMMON.but(logged_by="own", cohort_share=0.3),
    "rare": _COMMON.but(customers=200_000, training_days=90, purchase_rate=0.001),
    "hurdle": _COMMON.but(response_form="hurdle"),
    "same-sensitivity": _COMMON.but(sensitivity_spread=0.0),
    "reference": _COMMON.but(logged_by="incumbent", cohort_share=0.3, reference_effect=5.0),
}

_LONG_RUN = RetailerSpec(customers=20_000, purchase_rate=0.02, cohort_share=0.3)
LONG_RUN_RETAILERS = {
    "moderate": _LONG_RUN,
    "none": _LONG_RUN.but(reference_effect=0.0),
    "strong": _LONG_RUN.but(reference_effect=10.0),
    # The product assumes seven days unless told otherwise.
    "short-memory": _LONG_RUN.but(memory_days=3),
    # A discount above the reference counts two and a half times, which makes cycles pay.
    "gain-seeking": _LONG_RUN.but(memory_days=3, gain_seeking=1.5),
}
