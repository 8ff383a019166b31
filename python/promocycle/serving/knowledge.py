"""What a plan may really bring, and what of it is assumed rather than learned."""

from dataclasses import replace
from math import exp, hypot

import numpy as np
from scipy.special import ndtr, ndtri

from promocycle.allocation.gains import forecast_gain
from promocycle.allocation.hashing import uniform
from promocycle.allocation.plan import Plan
from promocycle.allocation.prudence import SAMPLE_ROWS
from promocycle.allocation.risk import Risk
from promocycle.menu import offer_name
from promocycle.response.model.uncertainty import Uncertainty
from promocycle.serving.ledger import Run

_Z = float(ndtri(0.975))
# The posterior takes the model's form for granted. However much is known, a gain is off by about this share.
_MODEL_ERROR = 0.2


def with_knowledge(run: Run, plan: Plan) -> Run:
    terms, totals = plan.terms, plan.totals
    if terms.uncertainty is None or run.policy == "explore-only":
        return run
    sample = plan.customers.sample(SAMPLE_ROWS)
    risk = Risk.of(sample, terms.curves, terms.uncertainty)
    levels = plan.solution.levels(terms.offers(sample, risk.forecast)).astype(np.intp)
    to_all = totals.flat_gross.sum() / risk.forecast.gross.sum()
    revenue = totals.expected_revenue
    spread = _Z * hypot(to_all * risk.value_error(1.0, levels) / max(revenue, 1e-9), terms.forecast_error)
    run = replace(
        run,
        revenue_low=revenue * exp(-spread),
        revenue_high=revenue * exp(spread),
        knowledge=_in_words(plan, terms.uncertainty),
    )
    if (gain := forecast_gain(totals)) is None:
        return run
    keys = sample["customer_key"].to_numpy()
    drawn = np.searchsorted(np.cumsum(gain.mix[:-1]), uniform(keys, "rival"), side="right")
    rival = np.where(terms.is_compared(sample), terms.nearest_allowed(terms.allowed(sample), drawn), levels)
    error = hypot(to_all * risk.value_error(terms.margin, levels, rival), _MODEL_ERROR * gain.today)
    run = replace(run, gain_low=gain.today - _Z * error, gain_high=gain.today + _Z * error)
    if terms.usual_level is None:
        return run
    return replace(run, chance_ahead=float(ndtr(gain.today / error)) if error > 1e-9 else 0.5)


def _in_words(plan: Plan, uncertainty: Uncertainty) -> str:
    """By the largest offer against the usual one, or else against the smallest."""
    coupons, sales = plan.terms.curves.coupons, plan.totals.flat_gross
    largest = len(coupons) - 1
    base = plan.terms.usual_level if plan.terms.usual_level not in (None, largest) else 0
    assert base is not None
    ratio, error = (
        sales[largest] / sales[base],
        uncertainty.errors_against(np.eye(len(coupons))[base])[largest],
    )
    low, middle, high = (f"{ratio * exp(z * error) - 1:+.0%}" for z in (-_Z, 0, _Z))
    effect = (
        f"{offer_name(coupons[largest])} in place of {offer_name(coupons[base])} changes sales by "
        f"{middle} (95% interval {low} to {high})"
    )
    if not uncertainty.purchases:
        return (
            "Who buys and what coupons cost are learned from your logs. No mailing there gave customers "
            f"different coupons, so the response is assumed: {effect}."
        )
    assumed = 1 - uncertainty.learned_share
    rest = f"; about {assumed:.0%} of that is still assumed" if assumed >= 0.05 else ""
    return f"Learned from {uncertainty.purchases:,} purchases after coupons that differed: {effect}{rest}."
