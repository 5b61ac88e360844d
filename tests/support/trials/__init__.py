"""Trials on the simulated steam and water heaters. The benchmarks run them all, and the tests a sample."""
