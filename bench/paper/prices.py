"""The user's files of prices and sectors. A bad file ends the run with its cause."""

from pathlib import Path

import numpy as np
import pandas as pd

PRICES_HELP = (
    "CSV of daily closes, oldest first: a named column for each stock, and no gaps. The first "
    "column may hold dates, as YYYY-MM-DD"
)


def as_table(path: Path, **options: object) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, skipinitialspace=True, **options)
    except (OSError, ValueError) as error:
        raise SystemExit(f"Cannot read {path} as a CSV file in UTF-8: {error}") from error
    if table.shape[1] < 2:
        raise SystemExit(f"{path} has one column. Separate its columns with commas.")
    return table.rename(columns=str.strip)


def read_prices(path: Path) -> pd.DataFrame:
    """Indexed by date if the file has dates, and else by the number of the day."""
    prices = as_table(path)
    first = prices.iloc[:, 0]
    if first.name.lower() in ("date", "unnamed: 0") or not pd.api.types.is_numeric_dtype(first):
        dates = pd.to_datetime(first.astype(str), format="ISO8601", errors="coerce", utc=True)
        if dates.isna().any():
            raise SystemExit(
                f"{path}: '{first[dates.isna()].iloc[0]}' in the first column is no date. "
                "Write dates as YYYY-MM-DD, or leave the column out."
            )
        if not (dates.is_monotonic_increasing and dates.is_unique):
            raise SystemExit(f"{path}: the dates do not rise. Give each day once, oldest first.")
        prices = prices.iloc[:, 1:].set_index(dates)
    prices = prices.apply(pd.to_numeric, errors="coerce").astype(float)
    if bad := list(prices.columns[~(np.isfinite(prices) & (prices > 0)).all()]):
        raise SystemExit(
            f"{path}: {', '.join(bad)} must have a positive price on every day. "
            "Drop those stocks, or the days with gaps."
        )
    return prices


def read_sectors(path: Path) -> pd.Series:
    """The sector of each stock, by its name."""
    table = as_table(path, dtype=str, keep_default_na=False).map(str.strip)
    if not {"node", "group"} <= set(table.columns):
        raise SystemExit(f"{path} must have the columns node (the stock) and group (its sector).")
    sectors = table[table["group"] != ""].set_index("node")["group"]
    if repeated := list(sectors.index[sectors.index.duplicated()]):
        raise SystemExit(f"{path} repeats {', '.join(repeated)}. Give each stock one line.")
    return sectors


def log_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """Each under the day on which it ends."""
    return np.log(prices).diff().iloc[1:]
