collect_ignore = ["with_toy.py"]  # It runs only in a copy of the package that has the toy part.
