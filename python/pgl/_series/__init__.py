"""Time series: which series predicts which, and at what lag."""
