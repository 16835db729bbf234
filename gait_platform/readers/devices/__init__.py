"""One module per device format, each with `NAME`, `recognises` and `streams`."""
