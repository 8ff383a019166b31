"""Whether the gains that the product states are true. See docs/benchmarks/gains.md."""
