"""Others' data and results, and a seeded economy of our own."""

import numpy as np
import pandas as pd

import stackedsolve as ss
from tests.cases import real_file


def table(name, **options):
    return pd.read_csv(real_file(f"../estimation/{name}.csv"), **options)


def with_zeros(names, equations):
    return ss.parse_model("".join(f"VAL {name} = 0;" for name in names.split()) + equations)


def klein():
    model = with_zeros(
        " ".join(letter + digit for letter in "abc" for digit in "1234"),
        """FRML _GJ_D cn = %a1 + %a2*p + %a3*p(-1) + %a4*(w1 + w2);
        FRML _GJRD i = %b1 + %b2*p + %b3*p(-1) + %b4*k(-1);
        FRML _G w1 = %c1 + %c2*(y + t - w2) + %c3*lag(y + t - w2, 1) + %c4*time;
        FRML _I y = cn + i + g - t; FRML _I p = y - w1 - w2; FRML _I k = k(-1) + i;""",
    )
    return model, table("klein/data", index_col=0)


def noise(seed, names="x z e u", periods=60):
    """Independent standard normals from 1961 on."""
    values = np.random.default_rng(seed).standard_normal((periods, len(names.split())))
    return pd.DataFrame(values, range(1961, 1961 + periods), names.split())
