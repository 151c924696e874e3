"""What the commands say of how they read a table."""

import pytest

from tests.helpers import MODELS

BASE = ("--base", MODELS / "brake-discs.toml")


@pytest.mark.parametrize("name", [("batch", "--method=direct"), ("products",)], ids=lambda n: n[0])
def test_every_run_says_in_short_how_it_read(command, name):
    code, out, err = command(*name, MODELS / "planner.csv", *BASE, "--format=csv")
    assert (code, len(out.splitlines())) == (0, 4)
    assert "From the table: demand, setup_cost, vendor_holding_cost, base_defect_bound" in err
    assert "setup_cost (where empty), shipment_cost" in err
    assert "Left out: row 1, row 8, row 9" in err


def test_check_lists_invalid_rows_and_what_is_missing(command, tmp_path):
    (table := tmp_path / "t.csv").write_text("sku,D\n\na,n/a\nb,-1\nc,5\n")
    code, out, _ = command("check", table, *BASE)
    assert code == 2
    assert "row 3: cell B3 (D): 'n/a' is not a number\n  row 4: demand (D) must be" in out
    code, out, err = command("check", table)
    assert (code, "demand (D)" in out, "no column for production_rate" in err) == (2, True, True)


@pytest.mark.parametrize("name", ["check", "batch", "products", "buyers"])
def test_column_works_wherever_a_table_is_read(command, tmp_path, name):
    (table := tmp_path / "t.csv").write_text("Bedarf,Ordering cost\n400,7\n")
    settled = ["--column", "Bedarf=demand per week", "--column", "Ordering cost=none"]
    assert "--column" in command(name, table, *BASE, *settled[:2])[2]
    assert "each header once" in command(name, table, *BASE, "--column", "Bedarf")[2]
    code, out, _ = command(name, table, *BASE, *settled)
    assert (code, "per week" in out if name == "check" else "20,800" in out) == (0, True)
