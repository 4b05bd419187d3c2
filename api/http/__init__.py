"""How a request reaches its handler: routing, keys, bodies, limits and errors."""
