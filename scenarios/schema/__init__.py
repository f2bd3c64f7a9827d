"""The tables of a case: their fields, their checks, and what follows from them."""
