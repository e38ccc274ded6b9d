"""Gravity fields written as ICGEM files."""

import numpy as np

from ground.astro.gravity import _EGM96 as EGM96
from ground.astro.gravity import indices

HEADER = """\
A field for tests. The radius of free text is not a key.

begin_of_head ==========================
product_type            gravity_field
modelname               test
earth_gravity_constant  {mu:.10E}
radius                  {radius:.10E}
max_degree              {degree}
errors                  formal
norm                    fully_normalized
tide_system             tide_free

key  L  M  C  S  sigma C  sigma S
end_of_head ============================
gfc 0 0 1.0 0.0 0.0 0.0
gfc 1 0 0.0 0.0 0.0 0.0
gfc 1 1 0.0 0.0 0.0 0.0
"""


def icgem_text(rows=EGM96, mu=3.986004415e14, radius=6378136.3):
    lines = (f"gfc {n} {m} {c:.12E} {s:.12E} 1.0E-10 1.0E-10\n" for n, m, c, s in rows)
    return HEADER.format(mu=mu, radius=radius, degree=rows[-1][0]) + "".join(lines)


def made_up_field(degree):
    """EGM96, continued with coefficients of the size that Kaula's rule gives."""
    more = [
        (n, m, 1e-5 / n**2 * np.sin(7 * n * n + 3 * m), 1e-5 / n**2 * np.sin(m * (m + 5 * n)))
        for n, m in indices(degree, degree)
        if n > 8
    ]
    return [*EGM96, *more]
