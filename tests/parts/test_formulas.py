"""Each part's algebra, against sums that are written out."""

import math
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import jels_pyomo as jels
from jels_pyomo.model.loss_functions import MOST_K, normal_loss
from jels_pyomo.parts import shipment_schedule

D, H_V, H_B, Q = 1000, 4, 5, 100
# From almost instant production to a line that never rests.
UTILISATION = st.sampled_from([1e-6, 0.05, 0.3125, 0.9, 0.999, 1 - 1e-9, 1.0])
SHARE = st.one_of(st.floats(0, 1), st.sampled_from([0.0, 1e-9, 1.0]))


def test_the_normal_loss_is_within_its_stated_error():
    k = np.linspace(0, MOST_K, 1201)
    fitted = np.array([normal_loss(float(each)) for each in k])
    assert fitted == pytest.approx(norm.pdf(k) - k * norm.sf(k), rel=1e-8, abs=0)


def schedule(policy, rho, n, **more):
    p = jels.Parameters(D=D, P=D / rho, S=400, F=25, h_v=H_V, h_b=H_B, shipment_policy=policy)
    m = jels.build(p.replace(**more))
    m.n.value, m.Q.value = n, Q
    return m, m.shipment_schedule


def check_against_sizes(m, sizes):
    b, rho, batch = m.shipment_schedule, m.rho(), Q * len(sizes)
    sizes = np.array(sizes) * batch / math.fsum(sizes)
    square = sizes @ sizes / batch
    assert shipment_schedule.sizes(b) == pytest.approx(sizes, rel=1e-9, abs=1e-200)
    assert [m.buyer_holding(), m.buyer_space_limit.body(), m.vendor_peak_stock()] == pytest.approx(
        [H_B * square / 2, sizes.max(), rho * sizes[0] + (1 - rho) * batch], rel=1e-9
    )
    stock = rho * sizes[0] + batch * (1 - rho) / 2 - square / 2
    # Smoothing x / tanh(x) moves `square` by 3e-11 of its size.
    smoothing = 4e-11 * square
    assert m.vendor_holding() / H_V == pytest.approx(stock, rel=1e-9, abs=smoothing + 1e-13 * batch)
    assert all(rho * after <= before * (1 + 1e-12) + 1e-200 for before, after in pairwise(sizes))
    # The search's bound takes these on trust.
    assert (
        min(pyo.value(fact) for fact in shipment_schedule.valid_inequalities(m, b)) > -smoothing / Q
    )


@given(UTILISATION, st.integers(1, 400), SHARE)
def test_geometric_lots(rho, n, pace):
    m, b = schedule("geometric", rho, n)
    b.pace.value = pace
    check_against_sizes(m, [m.rho() ** (pace * later) for later in reversed(range(n))])


@given(UTILISATION, st.integers(0, 200), st.integers(1, 200), SHARE)
def test_lots_that_grow_and_then_stay_equal(rho, growing, equal, lead):
    m, b = schedule("free", rho, growing + equal)
    b.growing.value, b.equal.value, b.lead.value = growing, equal, lead * (growing > 0)
    step = m.rho() + b.lead.value * (1 - m.rho())
    ramp = [step * m.rho() ** later for later in reversed(range(growing))]
    check_against_sizes(m, ramp + [1.0] * equal)


@given(UTILISATION, st.integers(1, 9), st.integers(0, 9))
def test_consignment_moves_stock_without_adding_any(rho, n, delayed):
    m, b = schedule("consignment", rho, n, delayed_shipments=delayed)
    allowed = []
    for b.k.value in range(delayed + 1):
        allowed += [b.k.value] * all(row.slack() >= 0 for row in b.counts.values())
    b.k.value = k = min(delayed, n - 1)
    assert allowed == [k]
    vendors = Q * (rho / 2 + (1 - rho) * k * (k + 1) / (2 * n))
    both = Q * (rho + (n - 1) * (1 - rho)) / 2
    assert m.vendor_holding() == pytest.approx(H_V * vendors)
    assert b.consigned_holding() == pytest.approx(H_B * (both - vendors), abs=1e-9)
    assert m.vendor_peak_stock() == Q * max(1, k)
