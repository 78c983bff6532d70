import re
from pathlib import Path

from caravel_framework.kinematics.process import Species
from caravel_framework.notation import parse_request, read_momenta, repaired_momenta, resolve_particles

PAGE = (Path(__file__).parents[2] / "docs" / "input.md").read_text(encoding="utf-8")


def example(kind):
    return re.search(f"```{kind}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_processes_are_the_same():
    table = [Species("gluon", "g", 2, {"p": "+", "m": "-"})]
    table += [Species(name, name, 1, {"qbp": "+", "qm": "-"}) for name in ("q", "qb")]
    lines = example("process").splitlines()
    assert len({resolve_particles(parse_request(line), {"qcd": table})[0] for line in lines}) == 1


def test_the_momenta_are_repaired(tmp_path):
    (tmp_path / "momenta.dat").write_text(example("momenta"))
    assert 0 < repaired_momenta(read_momenta(tmp_path / "momenta.dat"), 32)[1] < 1e-7
