"""From a table of time series to a defensible answer."""
