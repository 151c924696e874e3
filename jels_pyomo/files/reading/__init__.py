"""Reading a table, in steps: `cells`, `place` and `layout`, then `rows` and `values`.

`cells` gives a Grid, without empty rows and columns and with merged cells filled. `place` and
`layout` find the header, its direction, each column's unit, and the values stated outside the
table. `rows` tells which are notes or totals. `values` gives each column its meaning and converts
it, through `inputs.spelling`, where a user's frame enters too.

To teach it a name, add that to `inputs.spelling.synonyms`; a unit, to `inputs.spelling.units`.
"""
