"""Stores a home's data: the lake (Parquet), the warehouse (DuckDB) and the registry (MLflow)."""

from gait_platform.store.opening import open_warehouse

__all__ = ["open_warehouse"]
