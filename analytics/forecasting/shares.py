"""Least squares with coefficients that cannot be negative, from sums of products."""

import numpy as np
from scipy.optimize import nnls

from invsim.model.demand import Floats


def positive_fit(products: Floats, fits: Floats) -> Floats:
    """From the terms' products with each other, and with what they are to explain."""
    factor = np.linalg.cholesky(products)
    return np.asarray(nnls(factor.T, np.linalg.solve(factor, fits), maxiter=200)[0])


def least_squares_blend(products: Floats, evenness: float) -> Floats:
    """Shares that add up to 1, from the products of rival forecasts' errors.

    `evenness` pulls them towards equal ones, as a share of the least squared error.
    """
    count = len(products)
    products = np.asarray(products, float) / max(
        products.diagonal().min(), 1e-6 * products.max(), 1e-30
    )
    shares = positive_fit(products + evenness * np.eye(count), np.ones(count))
    return np.asarray(shares / shares.sum())
