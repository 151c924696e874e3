import math
import shutil
import subprocess

import pandas as pd
import pytest

import jels_pyomo as jels

P = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=4, h_b=5)
TEXT = r"50% \input{x} & $y$ 中"


def rows(table):
    return [line.removesuffix(r" \\").split(" & ") for line in table.splitlines() if " & " in line]


def test_a_sensitivity_table_has_symbols_and_even_digits():
    table = jels.to_latex(jels.one_at_a_time(P, ["h_b"], [-0.5, 0.5], method="direct"))
    assert rows(table) == [
        ["Parameter", r"Change (\%)", "Value", "$n$", "$Q$", "Cost", r"$\Delta$ (\%)"],
        ["base", "0", "--", "5", "110.34", "1,903.29", "0.00"],
        ["$h_{b}$", "$-$50", "2.5", "2", "263.12", "1,710.26", "$-$10.14"],
        ["", "50", "7.5", "6", "90.27", "2,031.01", "6.71"],
    ]


def test_what_is_no_proven_optimum_is_marked():
    frame = pd.DataFrame({"status": ["continuous", "infeasible", "optimal"], "shipments": math.nan})
    frame["objective"], frame["bound"] = [20.006, math.nan, 30], [20.0059, math.nan, 10]
    frame["message"] = ["", "", "Unproven: the bound leaves a relative gap of 0.67."]
    assert rows(jels.to_latex(frame))[2][0] == "infeasible"
    table = jels.to_latex(frame, ["shipments", "objective", "bound"])
    assert rows(table)[1] == [r"$\infty$", "20.01", "20.00"]
    assert r"\dagger" in rows(table)[3][1] and "Not proven" in table


def test_wrong_columns_are_refused():
    with pytest.raises(jels.InputError, match="did you mean objective"):
        jels.to_latex(pd.DataFrame({"objective": [1]}), ["objectiv"])
    with pytest.raises(jels.InputError, match="those of a frame"):
        jels.to_latex(P, ["D"])


def hostile(count):
    return pd.DataFrame({"(a)": ["[b]"] * count, TEXT: TEXT, "size": 1e-12}).set_index("(a)")


def test_a_users_text_stays_text():
    table = jels.to_latex(hostile(1))
    assert table.isascii() and r"\input" not in table
    assert table.count(r"50\% \textbackslash{}input\{x\} \& \$y\$") == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile_and_fit_the_page(tmp_path):
    long = jels.one_at_a_time(jels.example("paper-priced"), method="direct")
    tables = "\n\\noindent".join(map(jels.to_latex, (hostile(2), long)))
    start = r"\documentclass{article}\usepackage[a4paper,margin=2cm]{geometry}"
    start += r"\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{start}\n{tables}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "t.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log
