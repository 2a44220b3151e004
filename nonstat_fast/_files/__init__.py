"""Tables of time series, read from files as people save them."""
