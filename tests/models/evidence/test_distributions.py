"""The SQL tails against SciPy's."""

import duckdb
import jinja2
import numpy as np
import pandas as pd
from scipy import stats

from promocycle.project import PROJECT_DIR

MACROS = jinja2.Template(
    (PROJECT_DIR / "macros/statistics/distributions.sql").read_text(encoding="utf-8")
).make_module({"integers": lambda first, last: f"select range as n from range({first}, {last} + 1)"})


def test_normal_tail_equals_scipy_far_into_both_tails():
    z = np.concatenate([np.linspace(-37, 37, 7401), [0, 1e-12, 8.88, 8.8801, 1e6, -1e6]])
    scores = duckdb.from_df(pd.DataFrame({"z": z}))
    tails = scores.select(f"{MACROS.normal_tail('z')} as p").df().p
    np.testing.assert_allclose(tails, stats.norm.sf(z), rtol=1e-12)


def test_normal_tail_of_null_is_null():
    assert duckdb.sql(f"select {MACROS.normal_tail('z')} from (select null::double as z)").fetchall() == [
        (None,)
    ]


def test_chi_square_tails_equal_scipy_for_any_number_of_arms():
    cases = [
        (degrees, degrees * ratio) for degrees in (1, 2, 3, 4, 7, 50, 999) for ratio in (0, 0.01, 0.9, 1.3, 9)
    ]
    tests = pd.DataFrame(cases, columns=["degrees", "statistic"]).reset_index(names="test")
    with duckdb.connect() as connection:
        connection.register("tests", tests)
        tails = connection.sql(f"{MACROS.chi_square_tails('tests', 'test')} order by test").df().p_value
    np.testing.assert_allclose(tails, stats.chi2.sf(tests.statistic, tests.degrees), rtol=1e-9, atol=1e-300)
