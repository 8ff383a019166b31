"""The response models after a real dbt build."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit
from scipy.stats import chi2
from sklearn.metrics import log_loss

from promocycle.commands.build import build
from promocycle.response.model.features import feature_matrix
from promocycle.response.model.forecast import Curves
from promocycle.response.model.parameters import ResponseModel
from promocycle.response.model.scoring import ScoringPass, response_scorer
from promocycle.response.model.trees import Tree
from tests.support import plain_dbt, query, shared_retailer


def frame(workspace, table, order="all"):
    return pd.DataFrame(query(workspace, f"select * from {table} order by {order}"))


@pytest.fixture(scope="module")
def held_out(built_workspace):
    return frame(built_workspace, "response.held_out_outcomes")


def test_every_customer_has_the_ledger_models_score(built_workspace):
    [stored] = query(built_workspace, "select * from ledger.models")
    [forecast] = query(built_workspace, "select * from response.spend_forecast")
    features = frame(built_workspace, "marts.customer_features", "customer_id")
    scores = frame(built_workspace, "marts.customer_scores", "customer_id")
    alpha, beta = ResponseModel.from_json(stored["parameters"]).score(features)
    assert list(scores.customer_id) == list(features.customer_id)
    assert set(scores.model_id) == {stored["model_id"]}
    np.testing.assert_allclose(scores.alpha, alpha + forecast["alpha_shift"], atol=1e-5)
    np.testing.assert_allclose(scores.beta, beta, atol=1e-5)


def test_scoring_asks_for_no_feature_that_the_model_does_not_read(built_workspace):
    with built_workspace.open() as warehouse:
        current, forecast, features = (
            warehouse.query(f"from {table}")
            for table in ("response.current_model", "response.spend_forecast", "activity.scoring_features")
        )
    whole = ResponseModel.from_json(current["parameters"][0].as_py())
    # One term and one tree are left.
    lines = {name: line[:2] + line[1 + len(whole.terms) :] for name, line in whole.other_coefficients.items()}
    tree = Tree([len(whole.feature_names) - 1], [0.5], [True], [~0], [~1], [0.0, 1.0])
    model = replace(whole, terms=whole.terms[:1], trees=[tree], other_coefficients=lines)
    stored = pa.table({"parameters": [model.to_json()]})
    scoring = ScoringPass([response_scorer(stored, forecast)])
    read = [whole.feature_names[place] for place in (whole.terms[0].feature, -1)]
    assert scoring.columns == ["customer_key", "customer_id", "decision_date", *read]
    scores = scoring(features.select(scoring.columns).combine_chunks().to_batches()[0])
    expected = model.shifted(forecast["alpha_shift"][0].as_py()).traits(
        feature_matrix(features, whole.feature_names)
    )
    assert np.ptp(expected["alpha"]) >= 1
    np.testing.assert_array_equal(scores["alpha"], expected["alpha"])


def test_offer_scores_are_the_forecasts_that_allocate_plans_with(built_workspace):
    [forecast] = query(built_workspace, "select curves from response.spend_forecast")
    traits = pa.Table.from_pylist(
        query(built_workspace, "from response.scored_customers order by customer_id")
    )
    expected = Curves.from_json(forecast["curves"]).forecast(traits)
    scores = frame(built_workspace, "marts.offer_scores", "discount, customer_id")
    np.testing.assert_allclose(scores.purchase_probability, expected.probability.ravel())
    np.testing.assert_allclose(scores.expected_gross, expected.gross.ravel())
    np.testing.assert_allclose(scores.expected_discount, expected.discount.ravel())


def test_scores_are_close_to_the_simulators_truth(built_workspace):
    retailer, _ = shared_retailer()
    scores = frame(built_workspace, "marts.customer_scores", "customer_id")
    excess = np.array(retailer.spec.discounts) - 0.15
    predicted = expit(scores[["alpha"]].to_numpy() + np.outer(scores.beta, excess))
    rates, true_rates = predicted.mean(axis=0), retailer.probabilities().mean(axis=0)
    assert rates[2] == pytest.approx(true_rates[2], rel=0.1)

    # The model also reads the chosen coupons. Its distance from the trial has less than the trial's variance.
    trial = frame(built_workspace, "activity.coupon_outcomes where is_randomized")
    plain = sm.Logit(trial.purchased, sm.add_constant(trial.discount)).fit(disp=False)
    slope, true_slope = (np.polyfit(excess, logit(each), 1)[0] for each in (rates, true_rates))
    # Ours adds further rows to these, so the gap between the two has less variance than the plain one.
    assert slope == pytest.approx(plain.params.discount, abs=2 * plain.bse.discount)
    assert slope == pytest.approx(true_slope, abs=2.5 * plain.bse.discount)


def test_the_sample_keeps_every_purchase_and_stands_for_every_coupon(built_workspace):
    [row] = query(
        built_workspace,
        """select count(*) as coupons, sum(o.purchased) as purchases, sum(s.weight) as weight,
            sum(s.purchased) as kept,
            count(*) filter (s.purchased != o.purchased or s.discount != o.discount) as wrong
        from activity.coupon_outcomes o
        left join response.training_spine s on s.customer_key = o.customer_key and s.decision_date = o.day""",
    )
    assert row["kept"] == row["purchases"]
    assert row["wrong"] == 0
    assert row["weight"] == pytest.approx(row["coupons"], rel=0.01)


def test_model_quality_equals_a_recount(built_workspace, held_out):
    [quality] = query(built_workspace, "select * from marts.model_quality")
    probability, weight = held_out.probability, held_out.weight
    assert quality["log_loss"] == pytest.approx(
        log_loss(held_out.purchased, probability, sample_weight=weight)
    )
    assert quality["log_loss"] < quality["baseline_log_loss"]
    assert quality["observed_rate"] == pytest.approx(np.average(held_out.purchased, weights=weight))
    assert quality["predicted_rate"] == pytest.approx(quality["observed_rate"], rel=0.02)
    assert quality["positive_beta_share"] == pytest.approx(np.average(held_out.beta > 0, weights=weight))


def test_calibration_has_even_deciles_and_every_coupon(built_workspace, held_out):
    rows = frame(built_workspace, "marts.model_calibration")
    deciles, coupons = rows[rows.grouped_by == "decile"], rows[rows.grouped_by == "coupon"]
    np.testing.assert_allclose(deciles.customer_days, np.full(10, held_out.weight.sum() / 10), rtol=0.02)
    assert deciles.predicted_rate.is_monotonic_increasing
    rates = [np.average(sent.purchased, weights=sent.weight) for _, sent in held_out.groupby("discount")]
    np.testing.assert_allclose(coupons.observed_rate, rates)
    assert rows.predicted_rate.between(rows.observed_low, rows.observed_high).sum() >= len(rows) - 3


def test_the_observed_response_is_a_regression_in_each_quintile_and_near_the_truth(built_workspace, held_out):
    rows = frame(built_workspace, "marts.model_response_by_sensitivity")
    for row, (_, days) in zip(rows.itertuples(), held_out.groupby("beta_quintile"), strict=True):
        fit = sm.GLM(
            days.purchased,
            sm.add_constant(days.discount),
            sm.families.Binomial(),
            offset=logit(days.probability),
            var_weights=days.weight,
        ).fit()
        assert row.observed_beta == pytest.approx(row.predicted_beta + fit.params.discount, abs=0.3)
    retailer = shared_retailer()[0]
    people = retailer.people
    buyers = held_out.query("purchased == 1")
    true_beta = pd.Series(people.sensitivity[people.rows_of(buyers.customer_key.to_numpy())])
    # A slope over customers who differ in unseen ways is flatter than the mean of their own slopes.
    pooled = np.polyfit(retailer.spec.discounts, logit(retailer.probabilities().mean(axis=0)), 1)[0]
    by_quintile = (
        true_beta.groupby(buyers.beta_quintile.to_numpy()).mean().to_numpy() * pooled / true_beta.mean()
    )
    assert len(rows) == 5
    # The quintiles' errors together, as their own intervals state them.
    errors = (rows.observed_beta - by_quintile) / ((rows.observed_high - rows.observed_low) / (2 * 1.96))
    assert chi2(5).sf((errors**2).sum()) > 0.01
    assert np.average(rows.observed_beta, weights=rows.purchases) == pytest.approx(true_beta.mean(), abs=1.2)


def test_ten_labelled_drivers_lead_with_signs_of_bargain_hunting(built_workspace):
    drivers = frame(built_workspace, "marts.sensitivity_drivers", "rank")
    assert list(drivers["rank"]) == list(range(1, 11))
    assert drivers.coefficient.abs().is_monotonic_decreasing
    assert drivers.label.notna().all()
    assert {"opens_28d", "order_sale_discount_avg_360d"} & set(drivers[drivers.coefficient > 0].feature[:3])


@pytest.mark.slow
def test_a_full_refresh_trains_nothing_and_changes_nothing(built_workspace, workspace_copy):
    models = "path:models/intermediate/response path:models/ledger path:models/marts/model customer_scores"
    result = plain_dbt(workspace_copy, "build", "--full-refresh", "--select", models)
    assert result.returncode == 0, result.stdout
    assert query(workspace_copy, "select * from response.training_set") == []
    for table in (
        "ledger.models",
        "marts.customer_scores",
        "marts.model_quality",
        "marts.sensitivity_drivers",
    ):
        pd.testing.assert_frame_equal(frame(workspace_copy, table), frame(built_workspace, table))


@pytest.mark.slow
def test_a_model_never_serves_a_date_whose_outcome_it_saw(workspace_copy):
    [first] = query(workspace_copy, "select * from response.current_model")
    build(workspace_copy, first["outcomes_through"], select="+customer_scores")
    [earlier] = query(workspace_copy, "select * from response.current_model")
    assert earlier["outcomes_through"] < first["outcomes_through"]
    build(workspace_copy, select="+customer_scores")
    assert query(workspace_copy, "select model_id from response.current_model") == [
        {"model_id": first["model_id"]}
    ]
