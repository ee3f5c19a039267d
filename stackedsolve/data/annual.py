"""A quarterly equation as an annual one with the same response to a lasting step.

If m is the quarterly response as the annual data see it, the annual coefficients are what the annual lag
polynomial makes of m's changes. They end once the quarterly lags have run out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from stackedsolve.data.columns import one_of
from stackedsolve.errors import InputError
from stackedsolve.settings import number

_QUARTERS = 4


class AnnualEquation(NamedTuple):
    lagged: float
    constant: float
    coefficients: dict[str, list[float]]  # by annual lag, from 0


def annual_equation(
    coefficients: Mapping[str, Sequence[float]],
    kind: Literal["stock", "flow"],
    *,
    lagged: float = 0.0,
    constant: float = 0.0,
) -> AnnualEquation:
    """The annual form of `y = lagged*y(-1) + b0*x + b1*x(-1) + ... + constant`, with flows at annual rates.

    Parameters
    ----------
    coefficients : dict
        For each regressor, its coefficients by quarterly lag, from 0.
    kind : {"stock", "flow"}
        Whether the annual y is the fourth quarter's, or the mean of the four.

    Examples
    --------
    >>> import stackedsolve as ss
    >>> ss.data.annual_equation({"x": [0, 1]}, "stock", lagged=1)
    AnnualEquation(lagged=1.0, constant=0.0, coefficients={'x': [3.0, 1.0]})
    """
    is_stock = one_of(kind, ("stock", "flow"), "kind") == "stock"
    root = number(lagged, "lagged")
    if not isinstance(coefficients, Mapping) or not all(
        np.ndim(own) == 1 and len(own) for own in coefficients.values()
    ):
        raise InputError('Give the coefficients by regressor and lag, as in {"x": [0.5, 0.2]}.')
    annual = {}
    for name, weights in coefficients.items():
        # A flow's mean shows the last lag's effect in two years, unless y has no memory.
        last = len(weights) - 1 + (0 if is_stock or not root else _QUARTERS - 1)
        years = -(-last // _QUARTERS) + 1
        pushes = np.cumsum(
            np.pad([number(weight, name) for weight in weights], (0, _QUARTERS * years - len(weights)))
        )
        response = np.convolve(pushes, root ** np.arange(len(pushes)))[: len(pushes)].reshape(
            years, _QUARTERS
        )
        seen = response[:, -1] if is_stock else response.mean(axis=1)
        annual[name] = np.convolve(seen, [1, -1 - root**_QUARTERS, root**_QUARTERS])[:years].tolist()
    return AnnualEquation(
        root**_QUARTERS, number(constant, "constant") * sum(root**k for k in range(_QUARTERS)), annual
    )
