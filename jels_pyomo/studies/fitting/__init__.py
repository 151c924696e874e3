"""Parameters from records of inspections and sales.

`api` checks the `records`, and calls `defects` and `demand`, which share `bootstrap`. `spacing` and
`periods` group the sales, and `patterns` looks for trends. `catalogue` does the same for each
product in a log, and `items` joins their other parameters.
"""
