"""Many products that share limits, and many buyers who share a vendor."""
