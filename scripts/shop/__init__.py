"""The generated shop that `scripts/accuracy` measures. docs/guides/linking.md gives its method and its figures."""
