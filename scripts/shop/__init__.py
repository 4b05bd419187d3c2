"""The generated shop that `scripts/accuracy` measures. docs/reference/accuracy.md gives its method and its figures."""
