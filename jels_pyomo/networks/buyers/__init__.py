"""One vendor and many buyers."""
