"""The statistics of a table of time series. What they find is data; ``_report`` words it."""
