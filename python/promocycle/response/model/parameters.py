"""A fitted response model: plain data that scores customers."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Self

import numpy as np

from promocycle.response.model.features import Array, Columns, feature_columns
from promocycle.response.model.forecast import BENDS, Curves
from promocycle.response.model.link import Link
from promocycle.response.model.terms import Term
from promocycle.response.model.trees import Tree
from promocycle.response.model.uncertainty import Uncertainty

# Few enough rows that the columns in use stay in the processor's cache.
_BLOCK_ROWS = 32_768


@dataclass(frozen=True)
class Moments:
    """What the training rows show of chance and of change, for the spend's interval and its drift."""

    # The mean square of a redeemed discount, over its mean times that of a response which redeems in full.
    discount_spread: float = 1.0
    # The mean square of the orders of a response over their mean, and a basket's variance over its square.
    order_spread: float = 1.0
    basket_spread: float = 0.0
    # The share of the offered discount that is redeemed.
    redemption_share: float = 1.0


@dataclass(frozen=True)
class ResponseModel:
    """Gives each customer the traits that `Curves` turns into money.

    α is linear in the terms plus a sum of trees; the other traits are linear in the terms. The first
    coefficient of each is its constant. A model of format version 1 has α and β alone, and no `curves`.

    With a `link`, the line `index` shapes the response: β, the bends, and the line `responsive_alpha`,
    which is then added to α. Its scale multiplies them. They may end with coefficients on its powers.
    """

    feature_names: Sequence[str]
    nominal_discount: float
    terms: Sequence[Term]
    alpha_coefficients: Sequence[float]
    beta_coefficients: Sequence[float]
    trees: Sequence[Tree]
    other_coefficients: Mapping[str, Sequence[float]] = field(default_factory=dict)
    curves: Curves | None = None
    moments: Moments = field(default_factory=Moments)
    link: Link | None = None
    uncertainty: Uncertainty | None = None
    # The slope of the repeat trait in the log odds under the smallest offer.
    repeat_by_baseline: float = 0.0

    @property
    def offers(self) -> Curves:
        return self.curves or Curves.straight([self.nominal_discount], self.nominal_discount, 1.0)

    @property
    def typical_beta(self) -> float:
        """β of a customer whose every term is at its average in training."""
        return float(
            self._linked({name: np.array([line[0]]) for name, line in self._lines.items()})["beta"][0]
        )

    @property
    def has_common_slope(self) -> bool:
        return not self.link and not any(self.beta_coefficients[1:]) and not self.offers.shapes

    @property
    def features_read(self) -> set[str]:
        """Those on which a trait depends. Training gives no term or split to one that never varied."""
        places = {place for term in self.terms for place in (term.feature, term.count) if place is not None}
        return {self.feature_names[place] for place in places.union(*(tree.feature for tree in self.trees))}

    def score(self, features: Columns | Array) -> tuple[Array, Array]:
        traits = self.traits(features)
        return traits["alpha"], traits["beta"]

    def traits(self, features: Columns | Array) -> dict[str, Array]:
        """Those that the model has, in float32. Equal rows get equal traits wherever they stand.

        `features` has named columns for `features_read`, or is a matrix with all of `feature_names`.
        """
        columns = self._columns(features)
        lines = self._lines
        traits = {name: np.full(len(columns[0]), line[0], dtype=np.float32) for name, line in lines.items()}
        for start in range(0, len(columns[0]), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            block = [column[rows] for column in columns]
            for index, term in enumerate(self.terms, start=1):
                values = term.of(block)
                for name, line in lines.items():
                    if line[index]:
                        traits[name][rows] += line[index] * values
            for tree in self.trees:
                traits["alpha"][rows] += tree(block)
        traits = self._linked(traits)
        # These parts follow what an offer adds to the log odds of the smallest, not the log odds themselves.
        offers = self.offers
        slopes = offers.repeat_slope - self.repeat_by_baseline, offers.basket_slope, offers.share_slope
        for name, slope in zip(("repeat_trait", "basket_trait", "redemption_trait"), slopes, strict=True):
            if slope:
                traits[name] -= slope * offers.at(offers.discounts[:1]).log_odds(traits)[0]
        return traits

    def contributions(self, features: Columns | Array) -> Array:
        """Rows × `feature_names`: what each feature adds to `typical_beta` to make a row's β."""
        columns = self._columns(features)

        def by_feature(line: Sequence[float]) -> Array:
            parts = np.zeros((len(columns[0]), len(columns)))
            for term, coefficient in zip(self.terms, line[1:], strict=False):
                parts[:, term.feature] += coefficient * term.of(columns)
            return parts

        parts = by_feature(self.beta_coefficients)
        if not self.link:
            return parts
        # What is not linear is shared out among the features as the index is.
        rest = self.score(features)[1] - self.typical_beta - parts.sum(axis=1)
        shares = by_feature(self.other_coefficients["index"])
        index = shares.sum(axis=1)
        return parts + shares * (rest / np.where(index, index, 1))[:, None]

    def shifted(self, log_odds: float) -> Self:
        constant, *others = self.alpha_coefficients
        return replace(self, alpha_coefficients=[constant + log_odds, *others])

    def to_json(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"), allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        fields["terms"] = [Term(**term) for term in fields["terms"]]
        fields["trees"] = [Tree(**tree) for tree in fields["trees"]]
        fields["curves"] = Curves(**fields["curves"]) if fields.get("curves") else None
        # Format version 2 has another name for the link, and one more moment.
        link = fields.pop("keenness", None) or fields.get("link")
        fields.setdefault("moments", {}).pop("elasticity", None)
        fields["link"], fields["moments"] = Link(**link) if link else None, Moments(**fields["moments"])
        fields["uncertainty"] = Uncertainty(**fields["uncertainty"]) if fields.get("uncertainty") else None
        return cls(**fields)

    @property
    def _lines(self) -> dict[str, Sequence[float]]:
        return {"alpha": self.alpha_coefficients, "beta": self.beta_coefficients, **self.other_coefficients}

    def _linked(self, sums: dict[str, Array]) -> dict[str, Array]:
        """From each line's sum over the terms, to the traits."""
        if self.link:
            index = sums.pop("index")
            powers, scale = self.link.powers(index), self.link.scale(index)
            for name in sums.keys() & {"responsive_alpha", "beta", *BENDS}:
                for coefficient, power in zip(self._lines[name][1 + len(self.terms) :], powers, strict=False):
                    sums[name] += coefficient * power
                sums[name] *= scale
            sums["alpha"] += sums.pop("responsive_alpha")
        return sums

    def _columns(self, features: Columns | Array) -> list[Array]:
        if isinstance(features, np.ndarray):
            if features.shape[1] != len(self.feature_names):
                raise ValueError(f"Expected {len(self.feature_names)} features, got {features.shape[1]}.")
            return list(np.asfortranarray(features, dtype=np.float32).T)
        return feature_columns(features, self.feature_names, self.features_read)
