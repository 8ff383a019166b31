"""Reads from a built warehouse what a day's plan needs."""

from dataclasses import dataclass, replace
from datetime import date
from math import log
from typing import Any

import pyarrow as pa

from promocycle.allocation.terms import Terms
from promocycle.blocks import Customers
from promocycle.engines.base import Warehouse
from promocycle.engines.sql import literal
from promocycle.errors import UserError
from promocycle.longrun.policy import LongRunPolicy
from promocycle.serving.audit import audit
from promocycle.serving.request import Request
from promocycle.serving.rules import Rules, read_rules
from promocycle.settings import Settings
from promocycle.workspace.freshness import finished_build, lagging_feeds

LONG_RUN_SCORES = "select * from response.long_run_scores"


@dataclass(frozen=True)
class Inputs:
    """`model` and `economics` are rows of spend_forecast and order_economics."""

    customers: Customers
    audience_size: int
    terms: Terms
    rules: Rules
    model: dict[str, Any] | None
    economics: dict[str, Any]
    has_forecast: bool
    policy: LongRunPolicy | None
    notices: list[str]


def read_inputs(warehouse: Warehouse, settings: Settings, day: date, request: Request) -> Inputs:
    lags = lagging_feeds(warehouse, day)
    if lags and not request.allow_stale:
        raise UserError(f"{' '.join(lags)} Load the missing days and build again, or pass --allow-stale.")
    model = _model(warehouse, request)
    [economics] = warehouse.rows("select * from activity.order_economics")
    terms = _terms(settings, day, economics, model or {})
    rules = read_rules(warehouse, settings, day)
    notices = [*lags, *_serious_findings(warehouse, is_lag_reported=bool(lags))]

    scores = "select customer_key, customer_id, alpha, beta from marts.customer_scores"
    policy, has_forecast = None, True
    if model is None:
        [recent] = warehouse.rows("select * from response.recent_response")
        rate, basket = recent["purchase_rate"], recent["basket"]
        has_forecast = rate > 0
        if request.budget is not None and not has_forecast:
            raise UserError("No purchase has followed a coupon yet, so the cost is unknown. Omit --budget.")
        terms = replace(terms, basket_ratio=basket / terms.order_value or 1.0)
        alpha = log(rate / (1 - rate)) if rate else 0.0
        constants = f"{literal(alpha)} as alpha, {literal(0.0)} as beta"
        scores = f"select customer_key, customer_id, {constants} from activity.audience"
    elif request.policy == "long-run":
        policy = load_policy(warehouse, settings, day)
        scores = LONG_RUN_SCORES if policy.is_active else scores
        notices += [] if policy.is_active else [policy.message]

    customers = _fetch(warehouse, rules, scores)
    notices += audit(customers, rules)
    if request.explore_only:
        customers, terms = _cohort_alone(customers, terms)
    [audience] = warehouse.rows("select count(*) as size from activity.audience")
    return Inputs(customers, audience["size"], terms, rules, model, economics, has_forecast, policy, notices)


def _model(warehouse: Warehouse, request: Request) -> dict[str, Any] | None:
    models = warehouse.rows("select * from response.spend_forecast")
    if not models and not request.explore_only:
        [status] = warehouse.rows("select message from response.model_status")
        advice = "" if "--explore-only" in (status["message"] or "") else (
            " `promocycle allocate --explore-only` needs no model, and gathers the data for one."
        )  # fmt: skip
        raise UserError(f"There are no scores, as no model is trained. {status['message'] or ''}{advice}")
    return models[0] if models else None


def _terms(settings: Settings, day: date, economics: dict[str, Any], model: dict[str, Any]) -> Terms:
    margin = 1.0
    if settings.objective == "margin":
        if economics["cost_share"] is None:
            raise UserError("`objective` is margin, but no order has a cost_amount. Load it, or use revenue.")
        if (margin := 1 - economics["cost_share"]) <= 0:
            raise UserError("`objective` is margin, but orders cost more than they bring. Check cost_amount.")
    return Terms(
        decision_date=day,
        discounts=settings.discounts,
        nominal_discount=settings.nominal_discount,
        order_value=economics["order_value"] or 1.0,
        redemption_share=economics["redemption_share"],
        margin=margin,
        exploration_share=settings.exploration_share,
        max_coupon_share=settings.max_coupon_share,
        order_value_squared=economics["order_value_squared"],
        forecast_error=model.get("relative_error") or 0.0,
        basket_ratio=model.get("basket_ratio") or 1.0,
    )


def _serious_findings(warehouse: Warehouse, is_lag_reported: bool) -> list[str]:
    # After a build of the scores alone, the findings are those of an earlier day.
    if not (warehouse.has_table("marts.data_health") and finished_build(warehouse)):
        return []
    findings = warehouse.rows("select * from marts.data_health where severity = 'serious' order by finding")
    return [
        f"{row['finding']} {row['remedy']}"
        for row in findings
        if not (is_lag_reported and row["check_name"] == "feed_stopped")
    ]


def _fetch(warehouse: Warehouse, rules: Rules, scores: str) -> Customers:
    for condition in rules.conditions:
        try:
            answer = warehouse.query(f"{rules.trial_sql(condition)} where false").schema.field(0)
        except warehouse.query_errors as error:
            raise _unworkable(condition.rule, error) from None
        if answer.type != pa.bool_():
            raise UserError(
                f"{condition.rule} is not true or false. Compare it with something: orders_30d > 0"
            )
    try:
        return warehouse.fetch_customers(rules.served_sql(scores))
    except warehouse.query_errors:
        # Only now is each condition run alone, to name the one that fails on some customer's value.
        for condition in rules.conditions:
            try:
                warehouse.query(rules.trial_sql(condition))
            except warehouse.query_errors as error:
                raise _unworkable(condition.rule, error) from None
        raise


def _unworkable(rule: str, error: Exception) -> UserError:
    return UserError(
        f"{rule} does not fit the data: {str(error).splitlines()[0]}. Correct it, or the column."
    )


def _cohort_alone(customers: Customers, terms: Terms) -> tuple[Customers, Terms]:
    cohort = customers.derive(lambda block: block.filter(terms.is_explored(block)))
    if not cohort.size:
        raise UserError(
            f"With `exploration_share` {terms.exploration_share:g}, none of the {customers.size:,} "
            "customers is in the exploration cohort. Raise it in promocycle.yml."
        )
    # A cap is a share of all who could be served.
    shares = {
        coupon: share * customers.size / cohort.size for coupon, share in terms.max_coupon_share.items()
    }
    return cohort, replace(terms, max_coupon_share=shares)


def load_policy(warehouse: Warehouse, settings: Settings, decision_date: date) -> LongRunPolicy:
    [row] = warehouse.rows("select status, message from marts.reference_effect")
    return LongRunPolicy(settings, decision_date, row["status"], row["message"])
