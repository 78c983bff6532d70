"""The errors that Caravel raises. Each message is one line that names the cause."""


class CaravelError(Exception):
    """Base of every error that Caravel raises on purpose."""


class InputError(CaravelError, ValueError):
    """The request is malformed, singular or not supported. The command line exits with status 2."""


class ComputationError(CaravelError):
    """A computation or one of its checks failed. The command line exits with status 1."""


class UnluckySampleError(ComputationError):
    """A denominator or pivot vanished at this sample or prime; another one may serve."""


class SingularBasisError(InputError):
    """The master integrals are not a basis at this point, so their coefficients are singular."""
