"""The plants, stores and VSCs that are simulated in detail."""
