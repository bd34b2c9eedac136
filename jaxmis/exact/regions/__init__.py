"""Sets of points given by sign conditions: finding a point of one, or proving that it has none.

Substitutions map a region onto the positive orthant. Discriminants, Pólya multipliers and bisection deal with what they
leave. With many parameters or conditions, each parameter in turn is put at its bounds, which leaves smaller
polynomials. Roots, exp and log are new variables, and facts about them are added as they are needed. On bounded ranges,
ball arithmetic tries the rest.
"""
