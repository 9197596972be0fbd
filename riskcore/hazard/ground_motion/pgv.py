"""This module gives PGV from Sa(1.0), by the conditional model of Abrahamson and Bhasin (2020).

See PEER Report 2020/05. It was fitted to active crust. It serves every model here, as some have no
PGV of their own, and liquefaction depends on only about its cube root.
"""

import numpy as np

from riskcore._arrays import Floats


def pgv_given_sa1(
    sa1: tuple[Floats, Floats, Floats], magnitude: Floats, rrup_km: Floats, vs30: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the ln median in cm/s, tau and phi of PGV, from those of Sa(1.0) in g."""
    (ln_median, tau, phi), slope = sa1, np.interp(magnitude, [5, 7.5], [0.82, 0.55])
    source = 4.80 + 0.27 * (magnitude - 6) + 0.054 * (8.5 - magnitude) ** 2
    path = -0.382 * np.log(rrup_km + 5 * np.exp(0.4 * (magnitude - 6)))
    return (
        source + path - 0.21 * np.log(vs30 / 425) + slope * ln_median,
        np.hypot(slope * tau, np.interp(magnitude, [5, 7], [0.12, 0.17])),
        np.hypot(slope * phi, np.interp(magnitude, [5, 7], [0.28, 0.38])),
    )
