import pytest

import jels_pyomo as jels


@pytest.mark.parametrize("regime", ["independent", "independent_invested"])
@pytest.mark.parametrize("name", ["paper-fixed", "paper-priced"])
def test_each_party_is_indifferent_at_its_end_of_the_payments(name, regime):
    p = jels.example(name)
    terms = jels.share_gain(p).set_index("regime").loc[regime]
    joint, alone = jels.solve(p), jels.solve(p, regime=regime)
    receives = -1 if p.demand else 1

    def gains(payment):
        buyer, vendor = joint.buyer + receives * payment, joint.vendor - receives * payment
        return receives * (buyer - alone.buyer), receives * (vendor - alone.vendor)

    total = terms["total_gain"]
    assert total > 0
    assert gains(terms["payment_low"]) == pytest.approx((0, total), abs=1e-7)
    assert gains(terms["payment_high"]) == pytest.approx((total, 0), abs=1e-7)
    assert gains(terms["payment_even"]) == pytest.approx((total / 2, total / 2))


def test_each_party_is_indifferent_at_its_end_of_the_wholesale_prices(priced):
    terms, alone = jels.share_gain(priced).iloc[0], jels.solve(priced, regime="independent")
    low, even, high = (
        jels.solve(priced.replace(c=terms[f"wholesale_{e}"])) for e in ("low", "even", "high")
    )
    assert (low.vendor, high.buyer) == pytest.approx((alone.vendor, alone.buyer), rel=1e-9)
    assert even.buyer - alone.buyer == pytest.approx(even.vendor - alone.vendor)


def test_a_regime_without_an_answer_has_no_terms(fixed):
    table = jels.share_gain(fixed.replace(q0=0.3))
    assert table["status"].tolist() == ["infeasible", "evaluated"]
    assert table["total_gain"].isna().tolist() == [True, False]


def test_a_policy_that_costs_more_than_acting_alone_has_no_terms():
    p = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=4, h_b=5, shipment_policy="consignment")
    terms = jels.share_gain(p).iloc[0]
    assert terms["total_gain"] == pytest.approx(1912.5 - 2034.85, abs=0.01)
    assert terms.filter(like="payment").isna().all()
    assert "no payment suits both" in terms["message"]


def test_rounding_makes_nobody_a_loser():
    """Both regimes ship 250 units at the break, twice a batch."""
    p = jels.Parameters(
        D=1000, P=3200, S=400, F=25, h_v=4, h_b=5, q0=0.1, c_w=3, delta=0.002, i=0.1
    )
    terms = jels.share_gain(p.replace(freight_rates="0:2 250:1.25")).iloc[1]
    assert (terms["total_gain"], terms["message"]) == (pytest.approx(0, abs=1e-4), "")
