"""The reference analyses against a recount, and on simulated retailers whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.models.evidence.replay import compiled_sql, scratch_warehouse, store_activity


@pytest.fixture(scope="module")
def analyse(built_workspace):
    marts = ["reference_correlation", "reference_monotonicity", "reference_memory"]
    models = {"reference_sums": "evidence", "reference_clusters": "evidence"} | dict.fromkeys(marts, "marts")
    sql = {model: compiled_sql(built_workspace, model) for model in models}

    def analyse(days, analysis_rows="1000000"):
        with scratch_warehouse() as connection:
            store_activity(connection, days)
            connection.execute("""
                insert into ledger.allocation_runs by name
                select day::text as run_id, day as decision_date, 'live' as status from activity.closed_days;
                insert into ledger.allocation_coupons (run_id, customers)
                select day::text, 1 from activity.coupon_day_totals;
            """)
            for model, schema in models.items():
                connection.execute(
                    f"create table {schema}.{model} as {sql[model].replace('1000000', analysis_rows)}"
                )
            return [connection.sql(f"from marts.{model}").df() for model in marts]

    return analyse


@pytest.fixture(scope="module")
def patchy_days(simulate):
    """No mail on Sundays; a cohort that rotates; some coupons missed, and some drawn under a rule."""
    days, _ = simulate(45, customers=600, purchase_rate=0.1)
    luck = np.random.default_rng(0).random(len(days))
    period = (days.day - days.day.min()).dt.days // 20
    days["is_randomized"] = (days.customer_key % 3 + period) % 3 > 0
    days["propensity"] = np.where(luck < 0.01, 0.5, 0.2)
    return days[(days.day.dt.dayofweek < 6) & (luck < 0.99)]


def recount(days, memory):
    mailings = set(days.day)
    drawn = days[days.is_randomized & (days.propensity == 0.2)]
    discounts = dict(zip(zip(drawn.customer_key, drawn.day, strict=True), drawn.discount, strict=True))
    earlier = {day: [day - pd.Timedelta(days=age) for age in range(1, memory + 1)] for day in mailings}
    first_day, rows = min(mailings), []
    for row in drawn.itertuples():
        recent = [discounts.get((row.customer_key, day)) for day in earlier[row.day] if day in mailings]
        if recent and None not in recent and earlier[row.day][-1] >= first_day:
            rows.append(
                (row.customer_key, row.discount, float(row.gross_amount > 0), max(recent), np.mean(recent))
            )
    return pd.DataFrame(rows, columns=["customer", "discount", "purchased", "max", "avg"])


@pytest.fixture(scope="module")
def patchy_tables(analyse, patchy_days):
    return analyse(patchy_days)


@pytest.mark.parametrize("memory", [1, 2, 7, 10])
def test_correlations_equal_a_recount_with_clustered_errors(patchy_days, patchy_tables, memory):
    rows = recount(patchy_days, memory)
    for ours in patchy_tables[0].query("memory_days == @memory").itertuples():
        y, x = ((column - column.mean()) / column.std() for column in (rows.purchased, rows[ours.metric]))
        clusters = {"groups": pd.factorize(rows.customer % 256)[0]}
        fit = sm.OLS(y, sm.add_constant(x)).fit(cov_type="cluster", cov_kwds=clusters)
        assert (ours.customer_days, ours.purchases) == (len(rows), rows.purchased.sum())
        assert ours.correlation == pytest.approx(y.corr(x), rel=1e-8)
        assert ours.std_error == pytest.approx(max(fit.bse.iloc[1], len(rows) ** -0.5), rel=1e-3)
        # Groups of customers stand in for customers.
        alone = fit.model.fit(cov_type="cluster", cov_kwds={"groups": pd.factorize(rows.customer)[0]})
        assert ours.std_error == pytest.approx(max(alone.bse.iloc[1], len(rows) ** -0.5), rel=0.1)
    assert len(patchy_tables[0]) == 20


@pytest.mark.parametrize("offer_size", ["small", "large"])
def test_rate_changes_equal_a_clustered_poisson_regression(patchy_days, patchy_tables, offer_size):
    rows = recount(patchy_days, 3)
    rows = rows[(rows.discount > 0.15) == (offer_size == "large")]
    clusters = {"groups": pd.factorize(rows.customer % 256)[0], "use_correction": False}
    model = sm.GLM(rows.purchased, sm.add_constant((rows["max"] <= 0.15) * 1.0), family=sm.families.Poisson())
    fit = model.fit(cov_type="cluster", cov_kwds=clusters)
    ours = patchy_tables[1].query("memory_days == 3 and offer_size == @offer_size").filter(like="rate_change")
    np.testing.assert_allclose(
        ours.iloc[0], np.expm1([fit.params["max"], *fit.conf_int().loc["max"]]), atol=1e-6
    )


@pytest.mark.parametrize("memory", [3, 7])
def test_the_reference_effect_and_its_memory_are_recovered(simulate, analyse, memory):
    days, _ = simulate(40, customers=6000, purchase_rate=0.15, reference_effect=12, memory_days=memory)
    correlation, monotonicity, verdict = analyse(days)
    assert (verdict.verdict[0], verdict.memory_days[0]) == ("effect", memory)
    assert f"memory is {memory} days" in verdict.finding[0]
    at_memory = correlation.query("memory_days == @memory").set_index("metric").correlation
    assert at_memory["max"] < at_memory["avg"] < 0
    assert set(monotonicity.query("memory_days == @memory").verdict) == {"higher"}


def test_learning_draws_do_not_feed_the_reference_tables(analyse, patchy_days, patchy_tables):
    days = patchy_days.assign(reason=np.where(patchy_days.is_randomized, "exploration", "learning"))
    for ours, without in zip(analyse(days.assign(is_randomized=True)), patchy_tables, strict=True):
        ours, without = (
            rows.sort_values(list(rows.columns[:2]), ignore_index=True) for rows in (ours, without)
        )
        pd.testing.assert_frame_equal(ours, without)


def test_no_effect_is_found_when_it_is_switched_off(simulate, analyse):
    days, _ = simulate(40, customers=6000, purchase_rate=0.15, reference_effect=0)
    *_, verdict = analyse(days)
    assert verdict.verdict[0] == "no_effect"
    assert verdict[["memory_days", "exploration_share_needed"]].isna().all(axis=None)


def test_too_little_data_is_not_called_no_effect(simulate, analyse):
    days, _ = simulate(30, customers=1000, reference_effect=0)
    _, monotonicity, verdicts = analyse(days)
    verdict = verdicts.iloc[0]
    assert verdict.verdict == "too_little_data"
    assert "no_effect" not in set(monotonicity.verdict)
    daily_purchases = (days.gross_amount > 0).mean() * 1000
    gathered = verdict.exploration_share_needed * verdict.days_needed * daily_purchases * 21 / 28
    assert verdict.purchases + gathered == pytest.approx(verdict.purchases_needed, rel=0.1)
    assert verdict.exploration_share_needed > 0.25 and "at a sensible cost" in verdict.finding


def test_a_sample_of_customers_stands_for_all(simulate, analyse):
    days, _ = simulate(30, customers=5000, purchase_rate=0.01, reference_effect=10, memory_days=3)
    exact, sampled = (
        analyse(days, rows)[0].set_index(["memory_days", "metric"]) for rows in ("1000000", "80000")
    )
    sampled = sampled.loc[exact.index]
    assert sampled.is_sampled.all() and not exact.is_sampled.any()
    assert (sampled.purchases == exact.purchases).all()
    np.testing.assert_allclose(sampled.customer_days, exact.customer_days, rtol=0.05)
    assert (abs(sampled.correlation - exact.correlation) < exact.std_error).all()


@pytest.mark.slow
def test_retailers_without_an_effect_rarely_show_one(simulate, analyse):
    found, covered = [], []
    for seed in range(60):
        days, _ = simulate(25, customers=500, purchase_rate=0.05, reference_effect=0, seed=seed)
        correlation, _, verdict = analyse(days)
        found.append(verdict.verdict[0] == "effect")
        covered.append((correlation.correlation_low < 0) & (correlation.correlation_high > 0))
    print(f"effects found {sum(found)} of {len(found)}, intervals covering 0 {np.mean(covered):.3f}")
    assert np.mean(found) <= 0.1
    assert 0.93 <= np.mean(covered) <= 0.99
