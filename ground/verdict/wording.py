"""Numbers as a sentence gives them."""

import numpy as np

__all__: list[str] = []


def significant(value: float, digits: int = 3) -> str:
    """To this many figures, but with no exponent: every whole digit is kept, and nothing below 1e-12."""
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return np.format_float_positional(round(value, 12) + 0.0, digits, fractional=False, trim="-")


def share_of(share: float, whole: str) -> str:
    """As "49% of the limit" or "273 times the limit"."""
    return f"{share:z.0%} of the {whole}" if share < 2 else f"{significant(share, 2)} times the {whole}"
