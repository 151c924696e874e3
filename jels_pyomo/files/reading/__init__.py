"""Reading a table, in steps: `cells`, then `place`, then `columns`, then `rows`."""
