import pytest

import jels_pyomo as jels

ROUGH = {"q0": 0.9, "alpha": 0.8, "beta": 0.7, "P": 40_000, "x": 60_000, "delta": 0}
ROUGH |= {"c_i": 0, "c_w": 0.1, "c_r": 0.1, "c_ab": 0.1, "c_av": 0, "S": 500}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"max_shipments": 5},
        {"S": 0},
        {"P": float("inf"), "x": float("inf")},
        ROUGH,
        {"setup_efficiency": 1e-4},
    ],
)
def test_exact_moments_lie_in_the_interval(fixed, changes):
    p = fixed.replace(**changes)
    r = jels.solve(p)
    run = jels.simulate(p, r, cycles=400_000 // r.shipments, seed=1, confidence=0.99)
    assert run.low < r.objective < run.high
    assert run.high - run.low < 0.01 * run.mean


def test_mean_moments_lie_outside_when_rates_are_large(fixed):
    p = fixed.replace(**ROUGH)
    r = jels.solve(p, moments="mean")
    assert r.objective < jels.simulate(p, r, cycles=20_000, seed=1, confidence=0.999).low


def test_model_2_reports_revenue(priced):
    r = jels.solve(priced)
    run = jels.simulate(priced, r.to_dict(), seed=2, confidence=0.99)
    assert run.revenue - run.high < r.objective < run.revenue - run.low


def test_without_randomness_it_is_exact_and_never_late(fixed):
    p = fixed.replace(q0=0, alpha=0, beta=0)
    r = jels.solve(p)
    run = jels.simulate(p, r, cycles=3, seed=0)
    assert (run.mean, run.spread, run.late_share) == pytest.approx((r.objective, 0, 0), abs=1e-6)


def test_the_second_lot_is_late_as_often_as_the_first_runs_out_early():
    # The first lot lasts less than the second takes to make if its defect rate exceeds 0.45.
    p = jels.Parameters(D=550, P=1000, S=1, F=1, h_v=1, h_b=1, q0=0.5)
    run = jels.simulate(p, {"shipments": 2, "shipment_size": 10}, cycles=100_000, seed=3)
    # That is 10% of second lots. In 2% of batches the two rates average over 0.45, so the next
    # batch starts late with its first lot. Half of all lots are of each kind.
    assert run.late_share == pytest.approx((0.10 + 0.02) / 2, abs=0.003)


def test_the_interval_covers_as_often_as_it_claims(fixed):
    p = fixed.replace(**ROUGH, max_shipments=2)
    r = jels.solve(p)
    runs = [jels.simulate(p, r, cycles=300, seed=seed, confidence=0.8) for seed in range(400)]
    assert 0.74 < sum(run.low < r.objective < run.high for run in runs) / 400 < 0.86
    assert runs[7] == jels.simulate(p, r, cycles=300, seed=7, confidence=0.8)


def test_a_seed_gives_the_figures_of_the_first_release(fixed):
    p = fixed.replace(q0=0.9, alpha=0.8, beta=0.7, P=20_000, x=60_000, delta=0)
    run = jels.simulate(p, {"shipments": 3, "shipment_size": 100}, cycles=200_000, seed=1)
    released = {"mean": 3109931.104403545, "low": 3104583.646657979, "high": 3115278.562149111}
    released |= {"spread": 1772006.4765446126, "late_share": 0.4563716666666667}
    released |= {"cycles": 200_000, "confidence": 0.95}
    assert run.to_dict() == {k: pytest.approx(v, rel=1e-12) for k, v in released.items()} | {
        "revenue": None
    }


def test_bad_input(fixed):
    with pytest.raises(jels.InputError, match="max_shipments"):
        jels.simulate(fixed, jels.solve(fixed.replace(P=5300)))
    with pytest.raises(jels.InputError, match="cycles"):
        jels.simulate(fixed, jels.solve(fixed), cycles=1)
