"""A home, and what it holds: the lake (Parquet), the warehouse (DuckDB), the registry (MLflow)."""

from gait_platform.store.opening import open_warehouse

__all__ = ["open_warehouse"]
