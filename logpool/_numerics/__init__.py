"""Adaptive integration and summation of products of powers of densities.

Each module uses only those before it:

- `rule`: the Gauss–Kronrod rule, and the change of variable within a cell.
- `factors`: a log density, and what is known of where its features lie.
- `ends`: a log density continued to where floating point cannot evaluate it.
- `cells`: a first division of the support into cells.
- `grid`: the cells, with every log density tabulated on them.
- `measure`: integrals on a grid, with their errors.
- `adapt`: refinement, until those errors are small for the weights in hand.
- `cumulative`: distribution and quantile functions.
"""
