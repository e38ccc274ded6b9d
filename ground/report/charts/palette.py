"""The colours of every page."""

__all__: list[str] = []

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY = COLOURS
