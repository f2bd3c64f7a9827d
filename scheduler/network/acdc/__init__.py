"""The exact AC/DC network: one set of equations, and the checks that are built on it."""
