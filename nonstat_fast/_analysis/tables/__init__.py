"""From a file or a frame to a clean panel of returns.

``formats`` finds the columns in a file or a frame, as a ``Grid``. ``shapes`` turns grids into one
DataFrame of series, and ``read`` joins those two steps. Both know from ``cells`` how numbers and
dates are spelled. What is a guess stands in ``guesses``, and ``screening`` takes the returns.
"""
