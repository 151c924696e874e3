"""One vendor and many buyers.

`search` runs the rounds, on the problem in `chain` and from the starts in `merged`. `tables` has
each buyer's least loss against its interval, `cycles` scans the production cycle, and `candidates`
turns that into schedules. Above 20 buyers the tables are coarser, and a round must gain more for
another to follow.

A common frequency is one choice of own frequencies. So without `extend` that plan is solved too,
and kept if it is better, unless the tables put it behind by over a fifth of the shipment and set-up
costs.
"""
