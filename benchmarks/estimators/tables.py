"""The results as Markdown tables."""

import pandas as pd

# Where even an all-knowing allocator gains less, a share of its gain means nothing.
_LEAST_GAIN = 0.005


def report(plans: pd.DataFrame, days: pd.DataFrame) -> str:
    sections: dict[str, pd.DataFrame] = {}
    if len(plans):
        sections |= _gain_tables(plans) | _spend_tables(plans) | _borrowing_table(plans)
    if len(days):
        sections |= _day_tables(days)
    return "\n\n".join(f"{title}\n\n{_markdown(table)}" for title, table in sections.items() if len(table))


def _gain_tables(plans: pd.DataFrame) -> dict[str, pd.DataFrame]:
    best = plans.groupby(["case", "budget"]).best_gain.transform("median")
    differing = plans[best > _LEAST_GAIN]
    # A plan that leaves budget is compared at its own spend. The limit and truth follow the first method.
    first = plans[plans.method == plans.method.iloc[0]].groupby(["case", "budget"])
    gains = _by_method(plans, "gain").assign(limit=first.learnable_gain.mean(), truth=first.best_gain.mean())
    return {
        "Share of the all-knowing gain (mean ± standard error over seeds)": _shares(differing, "best_gain"),
        "Share of the learnable gain": _shares(differing, "learnable_gain"),
        "Revenue over treating all alike at equal true spend": _formatted(gains, "{:+.2%}"),
    }


def _shares(plans: pd.DataFrame, of: str) -> pd.DataFrame:
    if plans.empty:
        return plans
    plans = plans.assign(share=plans.gain / plans[of])
    shares, errors = _by_method(plans, "share"), _by_method(plans, "share", "sem")
    shown = _formatted(shares, "{:.2f}") + _formatted(errors, " ± {:.2f}", "")
    for budget, rows in shares.groupby("budget", sort=False):
        shown.loc[("mean", budget), :] = _formatted(rows.mean(skipna=False), "{:.3f}")
    return shown


def _spend_tables(plans: pd.DataFrame) -> dict[str, pd.DataFrame]:
    seconds = plans.groupby(["case", "method"], sort=False).seconds.mean().unstack(sort=False)
    promises = plans.reindex(columns=["case", "budget", "method", "chance_within", "careful_budget_used"])
    promises = promises.dropna().groupby(["case", "budget", "method"], sort=False).mean()
    return {
        "Expected over true discount, less 1": _formatted(_by_method(plans, "forecast_error"), "{:+.1%}"),
        "True spend over the budget as asked": _formatted(_by_method(plans, "budget_used"), "{:.0%}"),
        "With --confidence 0.95: the true chance of keeping the budget, and the share of it used": _formatted(
            promises.set_axis(["chance", "used"], axis=1), "{:.1%}"
        ),
        "CPU-seconds: a rival's fit and forecast, or our whole load and build": _formatted(seconds, "{:.0f}"),
    }


def _borrowing_table(plans: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if "net_gain" not in plans:
        return {}
    means = plans.dropna(subset="net_gain").groupby(["case", "method"], sort=False).mean(numeric_only=True)
    columns = {"net_gain": "myopic", "long_run_net_gain": "long-run", "best_net_gain": "truth"}
    gains = _formatted(means.reindex(columns=list(columns)).rename(columns=columns), "{:+.2%}")
    return {"With budget to spare: revenue over the best flat coupon, net of borrowed orders": gains}


def _day_tables(days: pd.DataFrame) -> dict[str, pd.DataFrame]:
    days = days.assign(
        error=days.expected / days.true - 1,
        within=days.redeemed <= days.budget,
        used=days.true / days.budget,
        share=days.gain / days.best_gain,
    )
    spend = days.groupby("case", sort=False).agg(
        mean_error=("error", "mean"),
        mean_absolute_error=("error", lambda errors: errors.abs().mean()),
        days_within_budget=("within", "mean"),
        budget_used=("used", "mean"),
    )
    shares = days[days.age == 0].groupby(["case", "model"], sort=False).share.mean().unstack()
    return {
        "Day by day, with --confidence 0.95": _formatted(spend, "{:.1%}").assign(
            days=days.groupby("case").size()
        ),
        "Share of the gain, by retrains on the policy's own logs": _formatted(shares, "{:.2f}"),
    }


def _by_method(plans: pd.DataFrame, column: str, statistic: str = "mean") -> pd.DataFrame:
    """In the order of the run."""
    table = plans.groupby(["case", "budget", "method"])[column].agg(statistic).unstack()
    rows = pd.MultiIndex.from_frame(plans[["case", "budget"]].drop_duplicates())
    return table.reindex(index=rows, columns=plans.method.unique())


def _formatted(table: pd.DataFrame, pattern: str, missing: str = "–") -> pd.DataFrame:
    return table.map(lambda value: missing if pd.isna(value) else pattern.format(value))


def _markdown(table: pd.DataFrame) -> str:
    table = table.reset_index()
    rows = [table.columns, ["---"] * len(table.columns), *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(str(cell).replace("_", " ") for cell in row) + " |" for row in rows)
