"""From Pyomo's algebra to HiGHS and back."""
