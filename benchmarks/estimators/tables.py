"""The results as Markdown tables."""

import pandas as pd

# With no differences in sensitivity there is nothing to gain, so no share of it.
_NO_DIFFERENCES = "same-sensitivity"


def report(fits: pd.DataFrame, days: pd.DataFrame) -> str:
    sections = {**(_fit_tables(fits) if len(fits) else {}), **(_day_tables(days) if len(days) else {})}
    return "\n\n".join(f"{title}\n\n{_markdown(table)}" for title, table in sections.items() if len(table))


def _fit_tables(fits: pd.DataFrame) -> dict[str, pd.DataFrame]:
    def by_retailer(rows: pd.DataFrame, column: str, statistic: str = "mean") -> pd.DataFrame:
        return rows.groupby(["retailer", "method"], sort=False)[column].agg(statistic).unstack(sort=False)

    differing = fits[fits.retailer != _NO_DIFFERENCES].assign(share=lambda rows: rows.gain / rows.best_gain)
    shares = by_retailer(differing, "share")
    shown = _formatted(shares, "{:.2f}") + _formatted(by_retailer(differing, "share", "sem"), " ± {:.2f}", "")
    if len(shares):
        shown.loc["mean"] = shares.mean(skipna=False).map("{:.3f}".format)
    gains = by_retailer(fits, "gain").assign(truth=fits.groupby("retailer").best_gain.mean())
    costs = fits.groupby("method", sort=False).agg(
        seconds=("seconds", "mean"), megabytes=("megabytes", "max")
    )
    return {
        "Share of the all-knowing allocator's gain (mean ± standard error over seeds)": shown,
        "Revenue over a flat coupon at equal true spend": _formatted(gains, "{:+.2%}"),
        "Expected over true discount, before drift following": _formatted(
            by_retailer(fits, "forecast_error"), "{:+.1%}"
        ),
        "Training: mean CPU-seconds, and peak MB beyond the sample": _formatted(costs, "{:.1f}"),
    }


def _day_tables(days: pd.DataFrame) -> dict[str, pd.DataFrame]:
    days = days.assign(
        error=days.expected / days.true - 1,
        within=days.redeemed <= days.budget,
        used=days.true / days.budget,
        share=days.gain / days.best_gain,
    )
    spend = days.groupby("retailer", sort=False).agg(
        mean_error=("error", "mean"),
        mean_absolute_error=("error", lambda errors: errors.abs().mean()),
        days_within_budget=("within", "mean"),
        budget_used=("used", "mean"),
    )
    shares = days[days.age == 0].groupby(["retailer", "model"], sort=False).share.mean().unstack()
    return {
        "Day by day, with --confidence 0.95": _formatted(spend, "{:.1%}").assign(
            days=days.groupby("retailer").size()
        ),
        "Share of the gain, by retrains on the policy's own logs": _formatted(shares, "{:.2f}"),
    }


def _formatted(table: pd.DataFrame, pattern: str, missing: str = "–") -> pd.DataFrame:
    return table.map(lambda value: missing if pd.isna(value) else pattern.format(value))


def _markdown(table: pd.DataFrame) -> str:
    rows = [["", *table.columns], ["---"] * (1 + len(table.columns)), *table.itertuples()]
    return "\n".join("| " + " | ".join(str(cell).replace("_", " ") for cell in row) + " |" for row in rows)
