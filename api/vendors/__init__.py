"""Other vendors' interfaces. Each only translates to this product's own calls, and holds no rule."""
