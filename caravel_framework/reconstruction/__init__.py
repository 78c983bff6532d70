"""Rational functions from their values in finite fields."""

from caravel_framework.reconstruction.black_box import BlackBox
from caravel_framework.reconstruction.driver import Reconstruction, reconstruct_functions
from caravel_framework.reconstruction.executors import SerialExecutor, parallel_executor
from caravel_framework.reconstruction.functions import ModularFunction, RationalFunction
from caravel_framework.reconstruction.store import ProbeStore

__all__ = [
    "BlackBox",
    "ModularFunction",
    "ProbeStore",
    "RationalFunction",
    "Reconstruction",
    "SerialExecutor",
    "parallel_executor",
    "reconstruct_functions",
]
