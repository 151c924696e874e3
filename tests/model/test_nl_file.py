"""Pyomo's .nl writer gives a file whose header tells the truth. IPOPT crashes on any other."""

import itertools
import math
import re

import pytest

import jels_pyomo as jels
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.solvers.problem import Problem, sides_of

LIMITS = {"buyer_space": 800, "vendor_space": 5000, "investment_budget": 9000, "max_shipments": 40}
FORMS = list(itertools.product(["paper-fixed", "paper-priced"], ["defect", "interval"]))


def assert_valid_nl(m, folder):
    m.write(str(folder / "m.nl"))
    lines = [line.split("#")[0].strip() for line in (folder / "m.nl").read_text().splitlines()]
    header = [list(map(int, line.split())) for line in lines[1:10]]
    segments = []
    for line in lines[10:]:
        if re.match(r"[VCOJGxrbk]", line):
            segments.append((line[0], list(map(int, line[1:].split())), []))
        else:
            segments[-1][2].append(line)

    def each(kind):
        return [(numbers, body) for letter, numbers, body in segments if letter == kind]

    variables, rows, objectives, ranges, equalities = header[0][:5]
    defined = [numbers for numbers, _ in each("V")]
    assert [v[0] for v in defined] == list(range(variables, variables + sum(header[8])))
    # The third number is 0 for a shared expression, and else counts off the rows and objectives.
    assert sum(0 < v[2] <= rows for v in defined) == header[8][3]
    assert sum(v[2] > rows for v in defined) == header[8][4]
    assert (len(each("C")), len(each("O"))) == (rows, objectives)
    assert sum(body != ["n0"] for _, body in each("C")) == header[1][0]
    kinds = [line[0] for line in each("r")[0][1]]
    assert (len(kinds), kinds.count("0"), kinds.count("4")) == (rows, ranges, equalities)
    assert len(each("b")[0][1]) == variables
    assert [sum(len(body) for _, body in each(kind)) for kind in "JG"] == header[6]
    assert sum(header[5]) == (not m.n.fixed)
    used = [int(line[1:]) for line in lines[10:] if re.fullmatch(r"v\d+", line)]
    assert max(used) < variables + len(defined)
    assert not re.search("inf|nan", "".join(lines))


@pytest.mark.parametrize(("name", "formulation"), FORMS)
def test_every_mix_of_limits_set_and_unset_after_build(name, formulation, tmp_path):
    m = jels.build(jels.example(name).replace(buyer_space=150), formulation)
    for mix in itertools.product(*[(value, math.inf) for value in LIMITS.values()]):
        for limit, value in zip(LIMITS, mix, strict=True):
            setattr(m, limit, value)
        assert_valid_nl(m, tmp_path)
    assert m.buyer_space.value == math.inf


@pytest.mark.parametrize(("name", "formulation"), FORMS)
def test_params_that_make_terms_vanish(name, formulation, tmp_path):
    endless_rates = [{"P": math.inf}, {"x": math.inf}, {"P": math.inf, "x": math.inf}]
    zeros = [{symbol: 0} for symbol in ("delta", "q0", "S", "alpha", "investment_budget")]
    for values in [{}, {"setup_efficiency": 1e-4}, *endless_rates, *zeros]:
        m = jels.build(jels.example(name).replace(**values), formulation)
        assert_valid_nl(m, tmp_path)
        m.n.fix(5)
        assert_valid_nl(m, tmp_path)


def test_an_unset_limit_is_no_limit_to_the_package(fixed):
    m = jels.build(fixed)
    assert not [row.name for row in Problem.of(m).rows if row.name.endswith("_limit")]
    allowed = AllowedShipments.of(m, narrow=True)
    assert (allowed.high, allowed.largest_size) == (math.inf, math.inf)
    assert not jels.solve(m).shadow_prices["constraint"].str.endswith("_limit").any()


@pytest.mark.parametrize("limit", [1e20, 1e25])
def test_a_vast_limit_is_still_a_limit(fixed, limit):
    m = jels.build(fixed.replace(buyer_space=limit))
    assert sides_of(m.buyer_space_limit)[2] == limit
