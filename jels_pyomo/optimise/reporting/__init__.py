"""From a solved model to the fields of a result."""
