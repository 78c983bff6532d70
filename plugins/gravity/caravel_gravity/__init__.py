"""Einstein gravity and its counterterms, for Caravel."""

from caravel_framework.plugin import Theory, hookimpl
from caravel_gravity.cubic import CubicRules
from caravel_gravity.metric import MetricRules
from caravel_gravity.operators import OPERATORS
from caravel_gravity.theory import Gravity

CARAVEL_API = 1


@hookimpl
def caravel_theories() -> list[Theory]:
    return [Gravity("cubic", CubicRules), Gravity("eh", MetricRules), Gravity("eh-gb-r3", MetricRules, OPERATORS)]
