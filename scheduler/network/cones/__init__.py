"""The branch-flow model of AC and DC grids as second-order cones (Zhou et al., 2017), by outer approximation.

Without the loop constraint the model is a relaxation, so its cost is a true lower bound; with it, it is a closer
approximation.
"""
