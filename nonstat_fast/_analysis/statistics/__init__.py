"""The statistics of a table of time series. What they find is data; ``report`` words it."""
