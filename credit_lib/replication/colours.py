"""The book's colours, from Okabe and Ito's colour-blind-safe palette.

The same thing has the same colour in every chapter: blue for the fuller or more accurate model,
vermilion for the simpler one that it is compared with, black for what was printed or simulated,
and grey for barriers and guides.
"""

BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#767676"

DYNAMIC, STATIC, MERTON = BLUE, VERMILION, GREEN
EXACT, PAPER = BLUE, VERMILION  # our accurate solver, and the paper's own method
PRINTED = SIMULATION = BLACK
GUIDE = GREY

# For curves that differ in a parameter, from low to high. Vary the line style too.
SERIES = (ORANGE, GREEN, BLUE, PURPLE, SKY)
LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
PROBABILITY = "viridis"  # the colour map of a probability
DIFFERENCE = "RdBu_r"  # the colour map of a signed difference

# How the two Dangl-Zechner models are drawn.
MODELS = {
    "dynamic": {"color": DYNAMIC, "label": "Dynamic"},
    "static": {"color": STATIC, "label": "Static", "linestyle": "--"},
}
