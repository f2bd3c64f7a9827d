"""What follows from a case's tables. `Case` offers each result as an attribute."""
