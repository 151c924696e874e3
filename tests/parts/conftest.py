collect_ignore_glob = ["with_*.py"]  # They run only in a copy of the package that has the toys.
