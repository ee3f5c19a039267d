"""Residuals to draw from on FRB/US, whose case has no history to take them from."""

import numpy as np


def residual_pool(bank):
    """Normal, at plausible sizes."""
    errors = {
        "ECO": 0.004,
        "ECD": 0.02,
        "EH": 0.03,
        "EBFI": 0.015,
        "EX": 0.015,
        "PICXFE": 0.5,
        "PIECI": 0.5,
        "RFFINTAY": 0.3,
    }
    noise = np.random.default_rng(0).standard_normal((120, len(errors))) * list(errors.values())
    return bank.iloc[:120][[name + "_AERR" for name in errors]] * 0 + noise - noise.mean(axis=0)
