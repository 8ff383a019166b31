import numpy as np
import pyarrow as pa
import pytest
from scipy.special import expit

from promocycle.longrun.model import ReferenceModel
from promocycle.longrun.training import fit_reference_model
from promocycle.longrun.verdict import judge
from promocycle.settings import Settings

MENU = np.array([0.10, 0.12, 0.15, 0.17, 0.20])
CATALOGUE = [
    {"feature": "opens_28d", "window_days": 28, "coupon_lookback_days": None},
    {"feature": "cart_views_7d", "window_days": 7, "coupon_lookback_days": None},
    {"feature": "coupon_max_7d", "window_days": 7, "coupon_lookback_days": 7},
]


def logs(rows=40_000, loss=5.0, bend=0.0, targeting=0.0, by_day=False, seed=0):
    """Bargain hunters open more and react more; shoppers, under `targeting`, got smaller coupons."""
    random = np.random.default_rng(seed)
    hunting, intent = random.standard_normal((2, rows))
    day = np.arange(rows) % 40
    shopping = np.abs(intent) > 1
    level = (day % 5, day // 8) if by_day else random.integers(0, 5, (2, rows)) - targeting * shopping
    discount, reference = MENU[np.clip(level, 0, 4).astype(int)]
    rise = discount - reference
    log_odds = (
        -2.5
        + shopping
        + (discount - 0.15) * (1 + 2 * hunting)
        + rise * loss * (1 + 0.3 * hunting)
        + np.maximum(rise, 0) * bend
    )
    unknown = pa.nulls(rows, pa.float64())
    return pa.table(
        {
            "customer_key": random.integers(0, 1 << 63, rows // 4).repeat(4),
            "decision_date": np.datetime64("2025-01-01") + day,
            "discount": discount,
            "reference": reference,
            "purchased": (random.random(rows) < expit(log_odds)).astype(int),
            "weight": np.ones(rows),
            "is_randomized": np.zeros(rows, bool),
            "opens_28d": hunting,
            "cart_views_7d": intent,
            "coupon_max_7d": reference,
            **dict.fromkeys(("older_coupon_max", "older_coupon_avg", "older_coupon_min"), unknown),
        }
    )


def fit(rows):
    return fit_reference_model(rows, CATALOGUE, Settings.create())


def traits_at(model, *hunting):
    return model.score({"opens_28d": np.array(hunting)})


def test_each_customers_effect_is_recovered():
    result = fit(logs(rows=100_000))
    assert result.verdict.status == "found"
    assert result.verdict.effect == pytest.approx(0.5, abs=3 * result.verdict.std_error)
    traits = traits_at(ReferenceModel.from_json(result.model.to_json()), -1, 1)
    assert traits["loss_slope"] == pytest.approx([3.5, 6.5], abs=1)
    assert traits["steady_beta"] == pytest.approx([-1, 3], abs=1.2)
    assert (traits["gain_slope"] == traits["loss_slope"]).all()
    assert expit(traits["usual_alpha"]) == pytest.approx(0.68 * expit(-2.5) + 0.32 * expit(-1.5), rel=0.06)


def test_a_bend_at_the_reference_is_learned():
    traits = traits_at(fit(logs(loss=1, bend=10)).model, 0)
    assert traits["gain_slope"] - traits["loss_slope"] == pytest.approx([10], abs=3)


def test_the_model_is_monotone_for_any_customer():
    traits = traits_at(fit(logs()).model, -1e9, -4, 0, 4, 1e9, np.nan)
    assert min(traits["gain_slope"].min(), traits["loss_slope"].min()) >= 0


def test_targeted_coupons_do_not_fake_an_effect():
    rows = logs(loss=0, targeting=2)
    naive = np.corrcoef(rows["reference"], rows["purchased"])[0, 1] * np.sqrt(rows.num_rows)
    assert naive < -10
    result = fit(rows)
    assert (result.verdict.status, result.model) == ("no_effect", None)
    assert "shows no reference effect" in result.verdict.message


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ({"rows": 1600, "loss": 1}, "times the data would settle it"),
        ({"rows": 400}, "it takes at least 100"),
        ({"rows": 0}, "0 purchases"),
        ({"rows": 8000, "by_day": True}, "hardly ever vary"),
    ],
)
def test_thin_data_is_not_reported_as_no_effect(rows, reason):
    result = fit(logs(**rows))
    assert (result.verdict.status, result.model) == ("too_thin", None)
    assert reason in result.verdict.message


def test_standard_errors_match_the_spread_of_estimates():
    verdicts = [fit(logs(rows=4000, loss=0, seed=seed)).verdict for seed in range(25)]
    scores = np.array([verdict.effect / verdict.std_error for verdict in verdicts])
    assert abs(scores.mean()) < 0.6
    assert 0.6 < scores.std() < 1.4


def test_row_order_does_not_matter():
    rows = logs(rows=20_000)
    shuffled = rows.take(np.random.default_rng(0).permutation(rows.num_rows))
    assert fit(shuffled).model.to_json() == fit(rows).model.to_json()


@pytest.mark.parametrize(
    ("effect", "std_error", "status"),
    [
        (0.3, 0.1, "found"),
        (0.2, 0.1, "too_thin"),
        (0.05, 0.05, "no_effect"),
        (-0.5, 0.05, "no_effect"),
        (-1, 0.5, "too_thin"),
    ],
)
def test_verdicts(effect, std_error, status):
    assert judge(effect, std_error, 7).status == status
