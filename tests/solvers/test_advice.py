"""A refusal gives advice that can be followed."""

from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels


def test_without_bonmin_minlp_names_another_way(monkeypatch, fixed):
    glob = Path.glob
    monkeypatch.setattr(
        Path, "glob", lambda self, name: [] if "bonmin" in name else glob(self, name)
    )
    with pytest.raises(jels.SolverError, match="no Bonmin; use the method search"):
        jels.solve(fixed, method="minlp")


def test_a_step_among_products_gets_no_advice_to_pass_a_method(fixed):
    def steps(m):
        line = m.product[0]
        jels.add_cost(line, "buyer", "loads", pyo.ceil(line.Q / 50) / line.T)

    with pytest.raises(jels.InputError, match="solve that product alone") as caught:
        jels.solve_products(pd.DataFrame([fixed.to_dict()]), extend=steps)
    assert "method" not in str(caught.value)
