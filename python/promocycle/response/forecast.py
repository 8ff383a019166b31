"""From a few numbers for each customer and a few for each offer, to the money that the pair brings.

    log odds  η = alpha + beta · (v − v₀) + level + Σ bend_k · shape_k
    orders      = p · (1 + repeat · exp(repeat trait) · −log(1 − p)),  p = σ(η)
    gross       = orders · basket · exp(basket trait + basket_slope · η)
    discount    = gross · v · (share_floor + share_scale · σ(redemption trait + redemption + share_slope · η))

The `offer_forecast` macro is the same formula in SQL, and is tested against this one.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from promocycle.response.sample import Array, Columns

BENDS = ("bend_1", "bend_2", "bend_3")
AMOUNTS = ("repeat_trait", "basket_trait", "redemption_trait", "size_trait")
# A customer's scores. Any but the first two may be absent or null, which is 0.
TRAITS = ("alpha", "beta", *BENDS, *AMOUNTS)

_LARGEST_LOG_ODDS = 60.0


@dataclass(frozen=True)
class Forecast:
    """Expectations, as offers × customers; or one for each row, if each row has its own offer."""

    probability: Array
    orders: Array
    gross: Array
    discount: Array

    def scores(self, margin: float, shadow_price: float) -> Array:
        """`margin` is the share of the gross that the objective counts. `best_level` is this rule in SQL."""
        return margin * self.gross - shadow_price * self.discount


@dataclass(frozen=True)
class Curves:
    """What the offers have in common for all customers. Each sequence has an entry for each offer."""

    discounts: Sequence[float]
    nominal_discount: float
    level: Sequence[float]
    shapes: Sequence[Sequence[float]]
    repeat: Sequence[float]
    basket: Sequence[float]
    redemption: Sequence[float]
    basket_slope: float = 0.0
    share_slope: float = 0.0
    share_floor: float = 1.0
    share_scale: float = 0.0

    @classmethod
    def straight(
        cls, discounts: Sequence[float], nominal_discount: float, order_value: float, redemption: float = 1.0
    ) -> Self:
        """The paper's case: one order of one value, one slope, and one share of the discount redeemed."""
        zeros, baskets = [0.0] * len(discounts), [order_value] * len(discounts)
        return cls(
            list(discounts), nominal_discount, zeros, [], zeros, baskets, zeros, share_floor=redemption
        )

    def at(self, discounts: Sequence[float] | Array) -> Self:
        """For other discounts, read off between the known ones."""

        def read(values: Sequence[float]) -> list[float]:
            return np.interp(discounts, self.discounts, values).tolist()

        along = {name: read(getattr(self, name)) for name in ("level", "repeat", "basket", "redemption")}
        shapes = [read(shape) for shape in self.shapes]
        return replace(self, discounts=np.asarray(discounts).tolist(), shapes=shapes, **along)  # type: ignore[arg-type]

    def with_baskets(self, factor: float) -> Self:
        return replace(self, basket=[basket * factor for basket in self.basket])

    def with_redemption(self, factor: float, mean_share: float) -> Self:
        """Multiplies the mean share. A rise comes from those who did not redeem, so no share passes 1."""
        kept, floor = factor, 0.0
        if factor > 1:
            kept = max(1 - factor * mean_share, 0) / (1 - mean_share) if mean_share < 1 else 1.0
            floor = 1 - kept
        return replace(self, share_floor=floor + kept * self.share_floor, share_scale=kept * self.share_scale)

    def log_odds(self, traits: Columns, paired: bool = False) -> Array:
        """For every offer and customer, or `paired`: each customer with the offer in their place."""
        excess = _by_offer(self.discounts, paired) - self.nominal_discount
        log_odds = excess * trait(traits, "beta") + trait(traits, "alpha")
        if any(self.level):
            log_odds += _by_offer(self.level, paired)
        for name, shape in zip(BENDS, self.shapes, strict=False):
            log_odds += _by_offer(shape, paired) * trait(traits, name)
        return np.clip(log_odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS, out=log_odds)

    def forecast(self, traits: Columns, paired: bool = False) -> Forecast:
        """A part that is constant costs no arithmetic, which keeps the paper's case fast."""
        log_odds = self.log_odds(traits, paired)
        odds = np.exp(log_odds)
        orders = probability = odds / (1 + odds)
        if any(self.repeat):
            repeats = _by_offer(self.repeat, paired) * np.exp(trait(traits, "repeat_trait"))
            orders = probability * (1 + repeats * np.log1p(odds))
        basket = trait(traits, "basket_trait")
        gross = orders * np.exp(basket + self.basket_slope * log_odds if self.basket_slope else basket)
        gross *= _by_offer(self.basket, paired)
        share: Any = self.share_floor
        if self.share_scale:
            appeal = self.share_slope * log_odds + _by_offer(self.redemption, paired)
            share += self.share_scale / (1 + np.exp(-appeal - trait(traits, "redemption_trait")))
        return Forecast(probability, orders, gross, gross * (share * _by_offer(self.discounts, paired)))

    def to_json(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"), allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def rows(self) -> list[dict[str, float]]:
        """One for each offer, as the `offer_forecast` macro reads them."""
        shapes = [*self.shapes, *[[0.0] * len(self.discounts)] * len(BENDS)]
        common = ("basket_slope", "share_slope", "share_floor", "share_scale")
        return [
            {
                "discount": discount,
                "excess": discount - self.nominal_discount,
                "log_odds_level": self.level[offer],
                **{f"shape_{k + 1}": shapes[k][offer] for k in range(len(BENDS))},
                "repeat_level": self.repeat[offer],
                "basket_level": self.basket[offer],
                "redemption_level": self.redemption[offer],
                **{name: getattr(self, name) for name in common},
            }
            for offer, discount in enumerate(self.discounts)
        ]


def trait(traits: Columns, name: str) -> Array:
    """In double precision. One that is absent or null is 0."""
    names = traits if isinstance(traits, Mapping) else traits.schema.names
    if name not in names or (column := traits[name]) is None:
        return np.zeros(1)
    if isinstance(column, pa.Array | pa.ChunkedArray):
        if column.null_count == len(column):
            return np.zeros(1)
        column = column.fill_null(0).to_numpy(zero_copy_only=False)
    return np.atleast_1d(np.asarray(column, dtype=np.float64))


def _by_offer(values: Sequence[float], paired: bool) -> Array:
    return np.asarray(values) if paired else np.asarray(values)[:, None]
