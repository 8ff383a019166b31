from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from promocycle.simulation import Retailer, RetailerSpec, uniform
from tests.models.evidence.replay import read


@pytest.fixture(scope="module")
def simulate(built_workspace):
    """Randomises everyone up to the date that the SQL was compiled for."""
    decision_date = read(built_workspace, "from staging.run_context").decision_date[0].date()

    def simulate(days, **spec):
        retailer = Retailer(RetailerSpec(first_day=decision_date - timedelta(days=days), **spec))
        rows, truth = [], []
        for _ in range(days):
            truth.append(retailer.probabilities() * retailer.people.order_value[:, None])
            day = retailer.advance(uniform(retailer))
            columns = {"customer_key": retailer.people.keys, "day": np.datetime64(day.date, "s")}
            gross = day.purchased * retailer.people.order_value
            rows.append(pd.DataFrame({**columns, "discount": day.offers.discount, "gross_amount": gross}))
        return pd.concat(rows, ignore_index=True), np.concatenate(truth)

    return simulate
