"""From what the caller passed to a checked `Problem`.

Every array or frame first becomes a `table`. Then `covariance` takes a matrix, and `rows` takes
samples: after any `transforms`, few plain columns go through `samples`, many through `by_column`,
and the rest through the core. `prior` and `start` read the options that name nodes.
"""
