"""What every other part builds on: types, checks of options, messages and limits."""
