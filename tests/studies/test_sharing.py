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
