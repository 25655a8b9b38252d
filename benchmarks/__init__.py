"""Benchmarks beside other integrators. Run `python -m benchmarks --help` in the checkout."""
