"""Parameters from records of inspections and sales."""
