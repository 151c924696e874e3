"""Many products that share stores and a budget."""
