"""The shapes in which customers' curves may differ."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit

from promocycle.response.fit.doses import Doses
from promocycle.response.fit.effects import _uncorrelated_shapes
from promocycle.response.fit.r_learner import RLearner
from promocycle.response.fit.training import fit
from tests.response import synthetic
from tests.response.synthetic import make_logs

MENU = [0.0, 0.1, 0.15, 0.2, 0.3]


@pytest.mark.parametrize("noise", [0.0, 0.005])
def test_a_threshold_can_be_told_though_the_common_curve_is_all_but_a_line_with_a_step(noise):
    sample = replace(make_logs(rows=2000).sample, discount=np.resize(MENU, 2000))
    doses = Doses.of(sample, MENU, 0.15)
    learner = RLearner(sample, doses, np.zeros(2000), doses.weights(sample) - 0.2, np.ones(2000))
    curve = doses.plain_shapes @ [2.0, 0.1] + noise * np.array([0, -1, 3, -2, 0.3])
    shapes = np.column_stack([np.ones(5), *_uncorrelated_shapes(learner, curve)])
    bend = doses.power(2)
    assert shapes @ np.linalg.lstsq(shapes, bend)[0] == pytest.approx(bend, abs=0.1)


def fitted_forecast(sample):
    menu, model = synthetic.MENU.tolist(), fit(sample, synthetic.NOMINAL, menu=synthetic.MENU.tolist()).model
    curves = model.offers.at(menu, [None] * len(menu), [None] * len(menu))
    return curves.forecast(model.traits(sample.features))


def fitted_curves(sample):
    """Customers × offers: the log odds over those of the smallest offer."""
    log_odds = logit(fitted_forecast(sample).probability).T
    return log_odds - log_odds[:, :1]


def test_noise_hardly_bends_a_straight_curve_over_a_narrow_menu():
    bends = []
    for seed in range(4):
        curve = fitted_curves(make_logs(rows=40_000, seed=seed, spread=0).sample).mean(axis=0)
        bends.append(curve - np.polyval(np.polyfit(synthetic.MENU, curve, 1), synthetic.MENU))
    # Of a curve that rises by 1 in all.
    assert np.std(bends) < 0.01


def test_the_keen_may_respond_from_a_smaller_coupon_up():
    logs = make_logs(rows=80_000, level=-2.5)
    keenness = logs.sample.features[:, 1, None]
    threshold = np.clip(0.145 - 0.02 * keenness, 0.11, 0.185)
    truth = (1 + 0.5 * keenness).clip(0) * (expit((synthetic.MENU - threshold) / 0.01) - 0.5)
    sent = truth[np.arange(len(truth)), np.searchsorted(synthetic.MENU, logs.sample.discount)]
    purchased = np.random.default_rng(1).random(len(sent)) < expit(logs.alpha + sent)
    errors = fitted_curves(replace(logs.sample, purchased=1.0 * purchased)) - (truth - truth[:, :1])
    # A scale and linear interactions alone leave 0.11.
    assert errors.std(axis=1).mean() < 0.085


def with_a_rare_offer(draws):
    """Everyone gets the nominal offer, but for `draws` rows that get the smallest. Offers change nothing."""
    logs, random = make_logs(rows=20_000, level=-2.5), np.random.default_rng(2)
    is_rare = np.arange(20_000) < draws
    sample = replace(
        logs.sample,
        discount=np.where(is_rare, synthetic.MENU[0], synthetic.NOMINAL),
        purchased=1.0 * (random.random(20_000) < expit(logs.alpha)),
        gross=random.gamma(3, 20, 20_000),
    )
    return sample, is_rare


@pytest.mark.parametrize(("draws", "least", "most"), [(150, 0.99, 1.15), (10_000, 1.42, 1.58)])
def test_it_takes_many_large_orders_to_raise_an_offers_basket(draws, least, most):
    sample, is_rare = with_a_rare_offer(draws)
    gross, buys = sample.gross.copy(), sample.purchased > 0
    gross[is_rare] *= 1.5 * gross[buys & ~is_rare].mean() / gross[buys & is_rare].mean()
    forecast = fitted_forecast(replace(sample, gross=gross))
    baskets = (forecast.gross / forecast.orders).mean(axis=1)
    assert least < baskets[0] / baskets[2] < most


def test_a_few_lucky_purchases_do_not_make_customers_differ():
    sample, is_rare = with_a_rare_offer(200)
    purchased, noise = sample.purchased.copy(), sample.features[:, 4]
    # The rare offer's buyers happen to be those with more of a feature that means nothing.
    luck = (noise + 1.2 * np.random.default_rng(3).normal(size=len(noise)))[is_rare]
    purchased[is_rare] = luck >= np.sort(luck)[-int(purchased[is_rare].sum())]
    assert fitted_curves(replace(sample, purchased=purchased))[:, 2].std() < 0.15
