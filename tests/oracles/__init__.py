"""Independent answers, which the tests and the benchmarks compare with."""
