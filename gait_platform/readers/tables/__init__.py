"""Tables of samples: delimited text, Parquet and workbooks."""
