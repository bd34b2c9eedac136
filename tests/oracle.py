"""The model again, in exact fractions, from the 4×4 matrix and the definitions alone."""

import itertools
import math
from fractions import Fraction

CELLS = ("11", "10", "01", "00")


def divide(top, bottom):
    if bottom == 0:
        return math.nan if top == 0 else math.copysign(math.inf, top)
    return top / bottom


def accuracies(point, cell):
    disease = "se_d" if cell[0] == "1" else "sp_d"
    exposure = "se_e" if cell[1] == "1" else "sp_e"
    a = point.get(disease + ("_exposed" if cell[1] == "1" else "_unexposed"), point.get(disease, Fraction(1)))
    b = point.get(exposure + ("_cases" if cell[0] == "1" else "_noncases"), point.get(exposure, Fraction(1)))
    return a, b


def bounds(point, cell):
    a, b = accuracies(point, cell)
    return max(-a * b, -(1 - a) * (1 - b)), min(a * (1 - b), b * (1 - a))


def covariances(point, free="11"):
    found = {}
    for cell in CELLS:
        stem = "cov" if cell == free and {"cov", "cov_frac"} & set(point) else f"cov_{cell}"
        share = point.get(f"{stem}_frac", point.get("dependence", 0) * (1 if cell[0] == cell[1] else -1))
        found[cell] = point.get(stem, abs(share) * bounds(point, cell)[share > 0])
    return found


def matrix(point, cov):
    """matrix[recorded][true]."""
    rows = {cell: {} for cell in CELLS}
    for true in CELLS:
        a, b = accuracies(point, true)
        both = a * b + cov[true]
        chance = {(1, 1): both, (1, 0): a - both, (0, 1): b - both, (0, 0): 1 - a - b + both}
        for seen in CELLS:
            rows[seen][true] = chance[seen[0] == true[0], seen[1] == true[1]]
    return rows


def record(point, cov, cells):
    rows = matrix(point, cov)
    return [sum(rows[seen][true] * p for true, p in zip(CELLS, cells, strict=True)) for seen in CELLS]


def population(point):
    rr, p_e = point["rr"], point["p_e"]
    p_d0 = point["p_d0"] if "p_d0" in point else point["p_d"] / (1 + (rr - 1) * p_e)
    return [p_d0 * rr * p_e, p_d0 * (1 - p_e), (1 - p_d0 * rr) * p_e, (1 - p_d0) * (1 - p_e)]


def measures(cells):
    a, b, c, d = cells
    exposed, unexposed, overall = a / (a + c), b / (b + d), (a + b) / (a + b + c + d)
    return {
        "ar": 1 - unexposed / overall,
        "rr": divide(exposed, unexposed),
        "or": divide(a * d, b * c),
        "rd": exposed - unexposed,
        "prevented": 1 - divide(overall, unexposed),
        "preventable": 1 - exposed / overall,
    }


def critical(point, free):
    """Each condition is a polynomial in the free covariance, of degree 1 or 2: fit it and solve it."""
    true, cov = population(point), covariances(point, free)
    target = measures(true)
    conditions = {
        "ar": lambda a, b, c, d: b - (1 - target["ar"]) * (a + b) * (b + d),
        "rr": lambda a, b, c, d: a * (b + d) - target["rr"] * b * (a + c),
        "or": lambda a, b, c, d: a * d - target["or"] * b * c,
        "null": lambda a, b, c, d: a * d - b * c,
    }
    tables = [record(point, cov | {free: value}, true) for value in (-1, 0, 1)]
    found = {}
    for kind, condition in conditions.items():
        left, middle, right = (condition(*table) for table in tables)
        square, slope = (left + right) / 2 - middle, (right - left) / 2
        if square == 0:
            found[kind] = -middle / slope
            continue
        root = Fraction(math.isqrt(int((slope**2 - 4 * square * middle) * 10**160)), 10**80)
        roots = [-2 * middle / (slope + sign * root) for sign in (1, -1) if slope + sign * root]
        found[kind] = next(r for r in roots if min(record(point, cov | {free: r}, true)) >= 0)
    return found


def least_share(point, kind):
    """Go from independence toward each corner of the covariances' box. The event begins where a linear form is 0."""
    true = population(point)
    target, effect = measures(true), 1 if point["rr"] >= 1 else -1
    excess = {
        "ar": lambda a, b, c, d: (1 - target["ar"]) * (a + b) * (b + d) - b,
        "rr": lambda a, b, c, d: a * (b + d) - target["rr"] * b * (a + c),
        "null": lambda a, b, c, d: b * c - a * d,
    }[kind]
    start = effect * excess(*record(point, dict.fromkeys(CELLS, 0), true))
    corners = itertools.product(*(bounds(point, cell) for cell in CELLS))
    end = max(effect * excess(*record(point, dict(zip(CELLS, corner, strict=True)), true)) for corner in corners)
    return divide(max(-start, 0), end - start)


def direction(true, measured, null):
    if true == null:
        return "undefined"
    if measured == true:
        return "unbiased"
    if (measured - null) * (true - null) < 0:
        return "reversed"
    return "away_from_null" if (measured - true) * (true - null) > 0 else "toward_null"


def outputs(point, free="11"):
    """Every output at an ok point, whose values are fractions."""
    cells = population(point)
    true, seen = measures(cells), measures(record(point, covariances(point, free), cells))
    found = {f"{name}_true": value for name, value in true.items() if name != "rr"}
    found |= {f"{name}_measured": value for name, value in seen.items()}
    found |= {f"{name}_bias": divide(seen[name], true[name]) - 1 for name in true}
    found["cov_lower"], found["cov_upper"] = lower, upper = bounds(point, free)
    for kind, value in critical(point, free).items():
        found[f"crit_{kind}"] = value
        found[f"crit_{kind}_frac"] = divide(value, upper if value >= 0 else -lower)
    corners = itertools.product(*(bounds(point, cell) for cell in CELLS))
    extremes = [measures(record(point, dict(zip(CELLS, corner, strict=True)), cells)) for corner in corners]
    for name, null in (("ar", 0), ("rr", 1)):
        found[f"{name}_lower"], found[f"{name}_upper"] = (pick(e[name] for e in extremes) for pick in (min, max))
        found[f"{name}_direction"] = direction(true[name], seen[name], null)
    ways = {found["ar_direction"], found["rr_direction"]}
    found["discordant"] = "away_from_null" in ways and bool(ways & {"toward_null", "reversed"})
    return found
