"""The entry points, and the way from a checked `Problem` through the core to a `Result`."""
