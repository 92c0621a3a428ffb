"""The benchmark suite: run `python -m bench --help` from the repository's root."""
