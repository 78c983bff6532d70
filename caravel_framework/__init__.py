"""One- and two-loop scattering amplitudes by numerical unitarity."""

from caravel_framework.errors import CaravelError, ComputationError, InputError

__all__ = ["CaravelError", "ComputationError", "InputError"]
