"""The Arrow tables that hold the day's correction of the model, and each offer's numbers under it."""

import json
from collections.abc import Iterator
from math import exp, hypot, inf, log
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import expit, logit

from promocycle.response.fit.sample import coupons_of
from promocycle.response.model.forecast import Curves
from promocycle.response.model.parameters import ResponseModel
from promocycle.response.model.uncertainty import Uncertainty
from promocycle.response.tracking.levels import Days, checked_levels
from promocycle.settings import Settings

Row = dict[str, Any]

# The `fold` of the model that serves; the others never saw the customers of theirs.
SERVING = -1

_SHIFTS = ("alpha_shift", "demand_shift", "basket_shift", "redemption_shift")
_FORECAST = pa.schema(
    dict.fromkeys((*_SHIFTS, "relative_error", "discount_spread", "event_demand"), pa.float64())
    | dict.fromkeys(("model_id", "curves", "event", "unknown_event", "caution", "uncertainty"), pa.string())
)
_OFFERS = pa.schema(
    {
        "fold": pa.int32(),
        "level": pa.int32(),
        "log_odds_error": pa.float64(),
        **dict.fromkeys(Curves.straight([0.0], 0.0, 1.0).rows()[0], pa.float64()),
    }
)
# What a plan adds by leaving the coupons of the logs, which those cannot show.
_PLAN_ERROR = 0.015
_TRACKED = ("orders", "gross", "face", "discount")


def forecast_table(
    current: pa.Table,
    context: pa.Table,
    tracked: pa.Table,
    sends: pa.Table,
    windows: pa.Table,
    odds: pa.Table,
) -> pa.Table:
    """The row of `spend_forecast`: the levels since training, and the calendar's events within the window."""
    if current.num_rows == 0:
        return _FORECAST.empty_table()
    [stored], [run] = current.to_pylist(), context.to_pylist()
    model, today, settings = (
        ResponseModel.from_json(stored["parameters"]),
        run["decision_date"],
        Settings.stored(run),
    )
    [window] = [row for row in windows.to_pylist() if row["day"] == today]
    is_repeated = pc.equal(sends["decision_date"], today)
    repeated = _as_days(list(_forecast_sends(model, sends.filter(is_repeated))))
    # Today's features can put the share far from that of the training days.
    face = repeated["expected_face"].sum()
    share = round(repeated["expected_discount"].sum() / face, 6) if face else model.moments.redemption_share
    levels, caution = checked_levels(
        _as_days([*tracked.to_pylist(), *_forecast_sends(model, sends.filter(pc.invert(is_repeated)))]),
        repeated,
        model.moments,
        today.toordinal(),
        today.toordinal() - settings.response_days,
        min((day.toordinal() for day in tracked["first_planned_day"].drop_null().to_pylist()), default=inf),
    )
    demand = levels[0].shift + log(window["demand"])
    alpha, reached = alpha_shift(demand, odds)
    # What more buyers cannot bring, larger baskets must, or the spend would be underrated.
    basket, redemption = round(levels[1].shift + demand - reached, 5), levels[2].shift
    curves = on_menu(model.offers, settings).with_baskets(exp(basket))
    # Each weekday's level was fitted on a seventh of the purchases. Those same days hide its error.
    error = hypot(*(level.error for level in levels), _PLAN_ERROR, (7 / stored["training_purchases"]) ** 0.5)
    row = dict(zip(_SHIFTS, (round(alpha, 5), round(reached, 5), basket, redemption), strict=True)) | {
        "model_id": stored["model_id"],
        "relative_error": round(hypot(error, window["demand_error"] or 0), 5),
        "discount_spread": model.moments.discount_spread,
        "curves": curves.with_redemption(exp(redemption), share).to_json(),
        "caution": caution,
        "uncertainty": model.uncertainty and model.uncertainty.to_json(),
    }
    if window["event"] is not None or window["demand"] != 1:
        row |= {
            "event": window["event"],
            "unknown_event": window["unknown_event"],
            "event_demand": window["demand"],
        }
    return pa.Table.from_pylist([row], _FORECAST)


def alpha_shift(log_factor: float, odds: pa.Table) -> tuple[float, float]:
    """The change in α that multiplies the orders so, and the log of the factor that it does reach.

    A likely buyer cannot become three times as likely. `odds` has the columns of `purchase_odds`.
    """
    if not odds.num_rows:
        return log_factor, log_factor
    odds = odds.sort_by("probability")
    probability, orders, weight = (odds[name].to_numpy() for name in ("probability", "orders", "discount"))
    repeats = (orders / probability - 1) / -np.log1p(-probability)
    # Beyond this range, everyone would buy whatever their coupon.
    shifts = np.linspace(log_factor - 1, max(log_factor, 0) + 1, 401)
    log_odds = logit(probability) + shifts[:, None]
    factors = np.log(
        expit(log_odds) * (1 + repeats * np.logaddexp(0, log_odds)) @ (weight / orders) / weight.sum()
    )
    return float(np.interp(log_factor, factors, shifts)), float(np.clip(log_factor, factors[0], factors[-1]))


def on_menu(curves: Curves, settings: Settings) -> Curves:
    """`settings` are priced."""
    offers = settings.offers or ()
    return curves.at(
        settings.discounts,
        [one.name for one in offers],
        [one.fixed_amount for one in offers],
        [one.minimum or 0 for one in offers],
    )


def offer_table(current: pa.Table, forecast: pa.Table) -> pa.Table:
    rows: list[Row] = []
    if current.num_rows:
        serving = Curves.from_json(forecast["curves"][0].as_py())
        folds = (
            Curves(**each).at(serving.discounts, serving.names, serving.fixed, serving.minimum)
            for each in json.loads(current["fold_curves"][0].as_py())
        )
        uncertainty = Uncertainty.from_json(forecast["uncertainty"][0].as_py())
        offers = np.eye(len(serving.discounts))
        errors = uncertainty.error(offers) if uncertainty else 0 * offers[0]
        for fold, curves in enumerate([serving, *folds], start=SERVING):
            rows += [
                {"fold": fold, "level": level, "log_odds_error": errors[level], **row}
                for level, row in enumerate(curves.rows())
            ]
    return pa.Table.from_pylist(rows, _OFFERS)


def _as_days(rows: list[Row]) -> Days:
    rows = sorted(rows, key=lambda row: row["day"])
    names = ["variance", *(f"{side}_{name}" for side in ("observed", "expected") for name in _TRACKED)]
    days = np.array([row["day"].toordinal() for row in rows], int)
    return {name: np.array([row[name] for row in rows], float) for name in names} | {"day": days}


def _forecast_sends(model: ResponseModel, sample: pa.Table) -> Iterator[Row]:
    """Rows like those of `tracked_days`, from a uniform sample of each day's coupons."""
    sample = sample.sort_by("customer_key")
    traits = model.traits(sample)
    for day in sample["day"].unique():
        is_of_day = pc.equal(sample["day"], day).to_numpy()
        rows = sample.filter(is_of_day)
        discount, sends = rows["discount"].to_numpy(), float(rows["sends"][0].as_py())
        curves = model.offers.at(*coupons_of(rows))
        forecast = curves.forecast({name: values[is_of_day] for name, values in traits.items()}, paired=True)
        orders = discount * forecast.orders
        face = curves.face_value(forecast.orders, forecast.gross)
        expected = (orders, discount * forecast.gross, face, forecast.discount)
        sampling_variance = orders.var() * max(sends / len(orders) - 1, 0)
        yield {
            "day": day.as_py(),
            **{f"observed_{name}": rows[f"observed_{name}"][0].as_py() for name in _TRACKED},
            **{
                f"expected_{name}": sends * part.mean() for name, part in zip(_TRACKED, expected, strict=True)
            },
            "variance": sends * (np.mean(orders * discount * (1 - forecast.probability)) + sampling_variance),
        }
