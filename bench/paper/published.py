"""The paper's values: Table I as printed, and its figures from the authors' stored results.

Those results are at github.com/andreibuciulea/GaussSt_TopoID. The paper's PGL is our ADMM.
"""

from paper.methods import ADMM, GSR, LASSO

CVX = "CVXPY"


def by_samples(*errors: float) -> dict[int, float]:
    return dict(zip((100, 1000, 10**4, 10**5, 10**6), errors, strict=True))


def by_nodes(*values: float) -> dict[int, float]:
    return dict(zip(range(20, 90, 10), values, strict=False))


# For each scenario and method, the median nme at each number of samples.
MEDIAN_ERRORS = {
    ("ER Poly", ADMM): by_samples(0.70, 0.34, 0.075, 0.0058, 0.0004),
    ("ER Poly", GSR): by_samples(0.94, 0.57, 0.20, 0.022, 0.0011),
    ("ER Poly", LASSO): by_samples(0.83, 0.81, 0.88, 0.83, 0.80),
    ("ER SSEM", ADMM): by_samples(0.69, 0.31, 0.057, 0.0046, 0.0004),
    ("ER Poly, noise 0.05", ADMM): {10**4: 0.30},
    ("ER Poly, noise 0.2", ADMM): {10**6: 0.060},
    ("SW Poly", ADMM): by_samples(0.98, 0.79, 0.26, 0.015, 0.0022),
    ("SW SSEM", ADMM): {1000: 0.73},
    ("SBM Poly", ADMM): by_samples(0.88, 0.35, 0.029, 0.0026, 0.0003),
    ("BA Poly", ADMM): by_samples(0.61, 0.29, 0.035, 0.0033, 0.0003),
    ("ER GMRF, noise 0.05", ADMM): {1000: 0.47},
    ("ER GMRF, noise 0.2", ADMM): {10**6: 0.003},
}

# Table I, which the paper gives as averages over 50 graphs. Its CVX is MATLAB's.
TABLE_SECONDS = {
    ADMM: by_nodes(2.49, 2.72, 2.88, 3.81, 4.45, 5.86, 6.75),
    CVX: by_nodes(23.7, 38.8, 129, 1110, 3130),
}
TABLE_ERRORS = {
    ADMM: by_nodes(4.66e-4, 1.30e-3, 2.18e-3, 5.07e-3, 1.59e-2, 1.43e-1, 7.94e-1),
    CVX: by_nodes(7.98e-4, 3.12e-3, 1.35e-2, 2.59e-2, 9.16e-2),
}
