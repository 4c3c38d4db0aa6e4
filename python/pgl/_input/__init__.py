"""From what the caller passed to a checked `Problem`.

Every array or frame first becomes a `table`. Then `covariance` takes a matrix, and `rows` takes
samples, which pass through the steps in `preparation`.
"""
