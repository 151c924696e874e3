"""Cases from the field, and their reference answers."""
