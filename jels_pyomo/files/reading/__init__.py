"""Reading a table, in steps: `cells`, `place` and `layout`, then `rows` and `values`."""
