"""Readers for tables of samples: delimited text, Parquet and Excel workbooks."""
