"""The Ds dependence of gauge-theory cuts from their particle content, for Caravel."""

from caravel_ds_decomposition.strategy import Decomposition
from caravel_framework.plugin import DsStrategy, hookimpl

CARAVEL_API = 1


@hookimpl
def caravel_ds_strategies() -> list[DsStrategy]:
    return [Decomposition()]
