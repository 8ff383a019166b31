"""What a purchase is worth under each coupon. `macros/statistics/coupon_choice.sql` is tested against it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Economics:
    """A purchase at discount v scores margin − λ · redemption · v, as a share of the order value."""

    redemption: float = 1.0
    margin: float = 1.0

    def costs(self, discounts: Sequence[float] | np.ndarray) -> np.ndarray:
        return self.redemption * np.asarray(discounts)

    def scores(self, discounts: Sequence[float] | np.ndarray, shadow_price: float) -> np.ndarray:
        return self.margin - shadow_price * self.costs(discounts)
