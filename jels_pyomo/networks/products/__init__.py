"""Many products that share stores and a budget.

The method is Lagrangian relaxation, by column generation. A multiplier on each shared limit splits
the problem by product. `pricing` finds each product's best policy at the multipliers, and `master`
finds the next multipliers and the bound from the policies so far. `search` then has `joint_model`
solved for the most promising combinations, with their integers fixed, and changes one product at a
time from the best.

Each set of multipliers costs one global search for each product that has a part, and one solve of
the whole model. A large table takes one to five sets, and a small one up to 15. A product's search
stops at a gap of 1e-4, so a plan can be `feasible` although no limit binds.
"""
