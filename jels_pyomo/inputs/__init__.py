"""What a user gives: parameters, their spellings, and frames of scenarios."""
