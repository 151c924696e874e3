import dataclasses
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.inputs.catalogue import FIELDS


def test_long_names_and_symbols_are_the_same_parameter(fixed):
    assert fixed.replace(h_b=7) == fixed.replace(buyer_holding_cost=7)
    assert fixed.replace(h_b=7).buyer_holding_cost == 7
    assert {f.name for f in dataclasses.fields(fixed)} == {f.name for f in FIELDS}


def test_frozen_hashable_and_picklable(fixed):
    with pytest.raises(dataclasses.FrozenInstanceError):
        fixed.demand = 1
    assert {fixed: 1}[pickle.loads(pickle.dumps(fixed))] == 1


@pytest.mark.parametrize("field", FIELDS, ids=lambda field: field.name)
def test_each_field_refuses_what_is_not_a_number_in_its_range(fixed, priced, field):
    p = priced if field.symbol in "lmc" else fixed
    bad = [math.nan, -math.inf, True, np.True_, "5", -1, [1], 10**400]
    for value in bad + [math.inf] * (field.symbol not in ("P", "x", "rework_rate")):
        with pytest.raises(jels.InputError) as error:
            p.replace(**{field.symbol: value})
        assert field.name in str(error.value)
        assert field.valid.text in str(error.value)


def test_all_errors_come_at_once():
    with pytest.raises(jels.InputError) as error:
        jels.Parameters(D=-1, P=10, S=1, F=1, h_v=0, q0=1, delta=1, set_up_cost=3)
    for part in [
        "6 problems",
        "demand (D) must be a finite number > 0; got -1",
        "base_defect_bound (q0) must be a number in [0, 1)",
        "did you mean setup_cost (S)",
        "buyer_holding_cost (h_b) is missing",
        "vendor_holding_cost (h_v) must be > 0",
        "capital_cost_rate (i) must be > 0",
    ]:
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"l": 10, "m": 1}, "not both"),
        ({"D": None, "l": 10}, "demand_slope"),
        ({"D": 1, "demand": 2}, "twice"),
        ({"max_shipments": 2.5}, "whole number"),
    ],
)
def test_rules_that_span_fields(fixed, changes, message):
    with pytest.raises(jels.InputError, match=message):
        fixed.replace(**changes)


def test_numpy_numbers_and_frame_rows_are_plain_floats(fixed):
    p = fixed.replace(D=np.int64(5000), c_i=np.float32(0.5))
    assert p == fixed
    assert type(p.D) is type(p.c_i) is float
    row = pd.DataFrame([fixed.to_dict()]).iloc[0]
    assert jels.solve(row).objective == jels.solve(fixed).objective
