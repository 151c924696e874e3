"""What people hand in.

For a report, `findings` runs the solves; `summary`, `wording`, `pictures`, `mathml` and
`provenance` present them; and `page` fills the template. `latex` prints a model through
`statements`, `notation` and `formulas`.
"""
