"""What a study works out about its finished schedule."""
