from functools import cache

import pytest

from caravel_framework import Options, reconstruct


@pytest.fixture(scope="session")
def formula():
    """Each formula is reconstructed once, in this process."""

    @cache
    def made(process, loops, **arguments):
        return reconstruct(process, loops, options=Options(jobs=1), **arguments)

    return made
