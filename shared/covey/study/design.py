"""The study's cases and cells, and the ratios that were published for them.

The figures are Tables 2 and 3 of Wu, Sun, Huang, Du and Huang, "Time-Efficient Allocation
Mechanisms for Crowdsensing Tasks with Precedence Constraints", Sensors 19(11):2456, 2019,
doi:10.3390/s19112456.
"""

from typing import Literal, NamedTuple

CaseName = Literal["A", "B", "C", "D", "E", "F"]
Sweep = Literal["users", "levels"]


class Case(NamedTuple):
    tasks: int
    # The least and the most tasks that a user names, and the same for a task's duration.
    interests: tuple[int, int] = (4, 10)
    durations: tuple[float, float] = (20, 40)
    # Coordinates come from N(50, 3) instead of U(0, 100).
    clustered: bool = False


class Cell(NamedTuple):
    case: CaseName
    sweep: Sweep
    users: int
    levels: int


CASES: dict[CaseName, Case] = {
    "A": Case(200),
    "B": Case(300),
    "C": Case(400),
    "D": Case(400, interests=(8, 14)),
    "E": Case(300, durations=(30, 50)),
    "F": Case(300, clustered=True),
}
# One is swept while the other stays at its usual value.
USERS, USUAL_USERS = (50, 60, 70, 80, 90, 100, 110), 70
LEVELS, USUAL_LEVELS = (6, 8, 10, 12, 14, 16), 6

_BY_USERS: dict[CaseName, tuple[float, ...]] = {
    "A": (1.413, 1.316, 1.236, 1.209, 1.183, 1.163, 1.117),
    "B": (1.679, 1.521, 1.500, 1.387, 1.362, 1.292, 1.234),
    "C": (1.999, 1.801, 1.708, 1.610, 1.503, 1.429, 1.357),
    "D": (1.802, 1.715, 1.529, 1.455, 1.344, 1.293, 1.249),
    "E": (1.743, 1.620, 1.520, 1.453, 1.381, 1.308, 1.246),
    "F": (1.586, 1.462, 1.380, 1.351, 1.262, 1.238, 1.172),
}
_BY_LEVELS: dict[CaseName, tuple[float, ...]] = {
    "A": (1.234, 1.160, 1.133, 1.116, 1.094, 1.084),
    "B": (1.511, 1.414, 1.332, 1.267, 1.211, 1.165),
    "C": (1.702, 1.541, 1.431, 1.331, 1.286, 1.252),
    "D": (1.607, 1.425, 1.293, 1.251, 1.223, 1.204),
    "E": (1.553, 1.432, 1.352, 1.305, 1.235, 1.201),
    "F": (1.387, 1.292, 1.217, 1.185, 1.151, 1.127),
}


def _published() -> dict[Cell, float]:
    table = {}
    for case in CASES:
        for users, ratio in zip(USERS, _BY_USERS[case], strict=True):
            table[Cell(case, "users", users, USUAL_LEVELS)] = ratio
        for levels, ratio in zip(LEVELS, _BY_LEVELS[case], strict=True):
            table[Cell(case, "levels", USUAL_USERS, levels)] = ratio
    return table


PUBLISHED = _published()
