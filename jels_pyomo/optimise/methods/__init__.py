"""The ways to find the number of shipments, a file each."""
