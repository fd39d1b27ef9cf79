"""Benchmarks beside the peers, and the regression check on sizes. Run `python -m benchmarks --help`."""
