"""What secure means: the criteria, the judge and the cuts."""
