"""Benchmark suites and their tables."""
