"""The paper's five experiments, which reproduce.py runs.

samples (the first two), size, sectors and investing are the experiments. methods has what they
compare and how it is tuned, and published has the paper's values.
"""
