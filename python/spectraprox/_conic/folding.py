"""Turning epigraph variables back into penalties.

CVXPY writes |u| as a variable t with t ≥ u and t ≥ −u, and other atoms likewise. Each rule here
minimises over such variables in closed form, for all of them at once, and is exact whoever wrote
the rows. A rule gives whether it found anything to do.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .table import COST_ROW, Occurrences, Role, Table, cancelled, generic_point, least_in


class _Uses(Occurrences):
    """With what the rules ask of each coefficient.

    Attributes
    ----------
    alike, opposed : how many inequalities, or the cost, have its variable with the same sign, and
        with the other
    is_epigraph : its variable is in no penalised row
    in_cost : its variable is in the cost
    is_plain : its row is an inequality that hosts nothing
    is_alone, is_bare : its row has no other variable, and no constant either
    """

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self.is_bound = (self.role == Role.COST) | (self.role == Role.INEQUALITY)
        self.is_positive = self.coefficient > 0
        self.alike = self.with_sign(self.is_bound)
        self.opposed = self.in_variable(self.is_bound) - self.alike
        self.is_epigraph = self.in_variable(~self.is_bound) == 0
        self.in_cost = self.in_variable(self.role == Role.COST) > 0
        self.is_plain = (self.role == Role.INEQUALITY) & ~table.is_host[self.row]
        self.is_alone = (self.in_row() == 1) & ~table.has_x[self.row]
        self.is_bare = self.is_alone & (table.constant[self.row] == 0)

    def with_sign(self, mask: NDArray[Any]) -> NDArray[Any]:
        """How many of its variable's coefficients are in the mask, and have its sign."""
        positive = self.in_variable(mask & self.is_positive)
        return np.where(self.is_positive, positive, self.in_variable(mask) - positive)

    def partner(self, of: NDArray[Any], among: NDArray[Any]) -> NDArray[Any]:
        """For each coefficient in the mask `of`, the first of its variable's in the other."""
        firsts = np.searchsorted(self.variable[among], self.variable[of])
        return np.asarray(np.flatnonzero(among)[firsts])


def fold(table: Table) -> str | None:
    """Folds a table whose equations have no free variable. It gives the reason if it cannot.

    The variables that do not fold become part of X.
    """
    _find_squares(table)
    rules = [_drop_slack, _drop_signs, _spread, _dead_zone, _pair, _merge, _maximum]
    rules += [_splice, _huber, _unshare]
    while uses := _Uses(table):
        if not any(rule(table, uses) for rule in rules):
            # Once the arguments of penalties belong to X, more may fold.
            left = uses.is_epigraph.all() | ~uses.is_epigraph
            table.absorb(np.unique(uses.variable[left]))
    is_ball = table.is_host & (table.role == Role.INEQUALITY)
    norms, squares = (table.count(table.host[table.role == r]) for r in (Role.NORM, Role.SQUARE))
    if (is_ball & (np.maximum(norms, squares) < table.count(table.host[table.is_penalised]))).any():
        return "a constraint bounds a sum of penalties that is no norm"
    if (is_ball & (table.has_x | (table.constant <= 0))).any():
        return "a norm is bounded by something other than a positive constant"
    return None


def _find_squares(table: Table) -> None:
    """The cone h ≥ ‖(g, v)‖ with h + g = k, a positive constant, is h − g ≥ ‖v‖²/k."""
    varies = table.has_x | table.has_free
    heads = np.flatnonzero(varies & (table.count(table.host[table.is_penalised]) >= 2))
    for sign in (1.0, -1.0):
        heads = heads[table.role[heads + 1] == Role.NORM]
        of_free = (table.of_free[heads] + sign * table.of_free[heads + 1]).tocsr()
        probe, constant = (v[heads] + sign * v[heads + 1] for v in (table.probe, table.constant))
        if (found := heads[(np.diff(of_free.indptr) == 0) & (probe == 0) & (constant > 0)]).size:
            _as_squares(table, found, sign)


def _as_squares(table: Table, heads: NDArray[Any], sign: float) -> None:
    firsts = heads + 1
    factors = np.repeat([1, -sign, 1, sign], len(heads))
    table.replace(np.r_[heads, heads, firsts, firsts], np.tile(np.r_[heads, firsts], 2), factors)
    table.role[firsts] = Role.DROPPED
    rows = table.hosted_by(heads)
    hosts = table.host[rows]
    table.role[rows], table.weight[rows] = Role.SQUARE, 1 / table.constant[hosts + 1]

    def reach_the_cone(z: NDArray[Any]) -> None:
        squares = np.bincount(hosts, z[rows] ** 2, len(z))[heads]
        z[firsts] = np.divide(squares, 4 * z[heads], np.zeros(len(heads)), where=z[heads] > 0)

    table.complete_multipliers(reach_the_cone)


def _eliminate(table: Table, uses: _Uses, bounds: NDArray[Any], least: float = -np.inf) -> None:
    """Each variable goes just far enough for all its `bounds` to hold, and at least to `least`."""
    rows, variables, sizes = uses.row[bounds], uses.variable[bounds], uses.coefficient[bounds]
    hosted = table.hosted_by(rows)
    role, host, group = table.role[hosted], table.host[hosted], table.group[hosted]
    weight, count = table.weight[hosted], len(table)

    def meet_the_bounds(values: NDArray[Any], free: NDArray[Any]) -> None:
        slack, r = np.split(values, [len(rows)])
        # Each row of a norm takes an equal share of it.
        norms = np.sqrt(np.bincount(group, r**2)[group]) / np.bincount(group)[group]
        penalties = np.select([role == Role.NORM, role == Role.SQUARE], [norms, r**2], r.clip(0))
        slack = slack - np.bincount(host, weight * penalties, count)[rows]
        free[variables] = np.sign(sizes) * np.maximum(
            -least_in(variables, slack / abs(sizes)), least
        )

    table.eliminate(variables, np.r_[rows, hosted], meet_the_bounds)


def _drop_slack(table: Table, uses: _Uses) -> bool:
    """A variable that nothing holds back, as under a weight of 0, makes its bounds slack."""
    bounds = uses.is_epigraph & (uses.opposed == 0) & ~uses.in_cost
    if not bounds.any():
        return False
    _eliminate(table, uses, bounds, least=0.0)
    rows = uses.row[bounds]
    table.role[np.r_[rows, table.hosted_by(rows)]] = Role.DROPPED
    return True


def _drop_signs(table: Table, uses: _Uses) -> bool:
    """t ≥ 0 follows from t ≥ a penalty."""
    implies = uses.is_bare & (uses.role == Role.INEQUALITY) & ~uses.is_plain
    implied = uses.is_bare & uses.is_plain & (uses.with_sign(implies) > 0)
    table.role[uses.row[implied]] = Role.DROPPED
    return bool(implied.any())


def _spread(table: Table, uses: _Uses) -> bool:
    """u ≥ t with t ≥ aᵢ for several i is u ≥ aᵢ. A sum of several t would take too many rows."""
    positives = uses.in_row(uses.is_positive)
    is_sum = np.where(uses.is_positive, positives, uses.in_row() - positives) > 1
    limits = uses.is_epigraph & ~uses.in_cost & uses.is_plain & ~is_sum
    limits &= (uses.alike == 1) & (uses.opposed >= 2)
    if not limits.any():
        return False
    chosen = uses.disjoint(uses.in_variable(limits) > 0)
    bounds, limits = chosen & ~limits, chosen & limits
    _eliminate(table, uses, bounds)
    limit = uses.partner(bounds, limits)
    table.add(
        uses.row[bounds], uses.row[limit], -uses.coefficient[bounds] / uses.coefficient[limit]
    )
    table.role[uses.row[limits]] = Role.DROPPED
    return True


def _dead_zone(table: Table, uses: _Uses) -> bool:
    """t ≥ max(0, a, b) with a constant a + b ≤ 0 is t ≥ max(a, 0) + max(b, 0).

    That is the excess of a modulus over ε. At ε = 0 it is the modulus, and t ≥ 0 is dropped.
    """
    three = uses.is_plain & (uses.alike == 3) & (uses.with_sign(uses.is_plain) == 3)
    three &= uses.with_sign(three & uses.is_alone) == 1
    if not three.any():
        return False
    three = uses.disjoint(three & (uses.opposed <= 1))
    trios = np.vstack([np.flatnonzero(three & uses.is_alone), *_in_pairs(three & ~uses.is_alone)])
    rows, units = uses.row[trios], 1 / abs(uses.coefficient[trios])
    linear = table.probe + table.of_free @ generic_point(len(table.is_open))
    slopes, sums = (
        cancelled([[2], [-1], [-1]] * units * v[rows]) for v in (linear, table.constant)
    )
    is_modulus, is_zone = (slopes == 0) & (sums == 0), (slopes == 0) & (sums < 0)
    table.role[rows[0, is_modulus]] = Role.DROPPED
    if is_zone.any():
        (heads, *sides), (of_head, *of_sides) = rows[:, is_zone], units[:, is_zone]
        hinges, hosts = np.concatenate(sides), np.tile(heads, 2)
        factors = np.r_[of_head, of_head, of_head, -np.concatenate(of_sides)]
        table.replace(np.r_[heads, hinges, hinges], np.r_[heads, hosts, hinges], factors)
        table.role[hinges], table.host[hinges], table.group[hinges] = Role.HINGE, hosts, hinges
    return bool((is_modulus | is_zone).any())


def _in_pairs(mask: NDArray[Any]) -> NDArray[Any]:
    """The first and the second coefficient of each variable, for a mask that holds two of each."""
    return np.flatnonzero(mask).reshape(-1, 2).T


def _pair(table: Table, uses: _Uses) -> bool:
    """Two bounds a ≥ 0 and b ≥ 0 on one variable become one, which hosts a penalty without it.

    That is a ≥ max(a − b, 0) if a has nothing but the variable, and else (a + b)/2 ≥ |a − b|/2.
    """
    bounds = uses.is_plain & (uses.alike == 2) & (uses.with_sign(uses.is_plain) == 2)
    bounds &= uses.opposed <= 1
    if not bounds.any():
        return False
    first, second = _in_pairs(uses.disjoint(bounds))
    is_hinge = uses.is_alone[first] != uses.is_alone[second]
    first, second = np.where(uses.is_alone[second], [second, first], [first, second])
    a, b = uses.row[first], uses.row[second]
    of_a, of_b = np.where(is_hinge, 1.0, 0.5) / abs(uses.coefficient[[first, second]])
    factors = np.r_[of_a, of_b * ~is_hinge, of_a, -of_b]
    table.replace(np.r_[a, a, b, b], np.r_[a, b, a, b], factors)
    table.role[b], table.host[b], table.group[b] = np.where(is_hinge, Role.HINGE, Role.NORM), a, a
    return True


def _merge(table: Table, uses: _Uses) -> bool:
    """A variable with one bound and one use meets that bound, whose penalties pass to the use."""
    both = uses.is_epigraph & (uses.alike == 1) & (uses.opposed == 1)
    if not both.any():
        return False
    # The cost, or else the longer row, is the one that stays.
    length = np.where(uses.role == Role.COST, np.inf, uses.in_row() + uses.row / len(table))
    bounds = both & (length == least_in(uses.variable, length))
    waits = both & ~bounds & (uses.in_row(bounds) > 0)
    bounds = uses.disjoint(bounds & (uses.in_variable(waits) == 0))
    use = uses.partner(bounds, both & ~bounds)
    _eliminate(table, uses, bounds)
    rows, factors = uses.row[bounds], -uses.coefficient[use] / uses.coefficient[bounds]
    table.add(uses.row[use], rows, factors)
    hosted, position = table.hosted_by(rows), np.zeros(len(table), int)
    position[rows] = np.arange(len(rows))
    position = position[table.host[hosted]]
    table.weight[hosted] *= factors[position]
    table.host[hosted], table.role[rows] = uses.row[use][position], Role.DROPPED
    return True


def _maximum(table: Table, uses: _Uses) -> bool:
    """A cost c t with t ≥ aᵢ for several i is c max aᵢ."""
    prices = (uses.role == Role.COST) & (uses.alike == 1) & (uses.opposed >= 2)
    prices &= uses.in_variable(~uses.is_plain) == 1
    if not prices.any():
        return False
    bounds = uses.disjoint((uses.in_variable(prices) > 0) & ~prices)
    _eliminate(table, uses, bounds)
    rows = uses.row[bounds]
    table.replace(rows, rows, -1 / abs(uses.coefficient[bounds]))
    table.role[rows], table.host[rows] = Role.MAXIMUM, COST_ROW
    table.group[rows] = uses.row[uses.partner(bounds, bounds)]
    table.weight[rows] = abs(uses.coefficient[uses.partner(bounds, prices)])
    return True


def _splice(table: Table, uses: _Uses) -> bool:
    """In a norm or a square, a variable t ≥ ‖v‖ gives way to v. Complex moduli arrive like that."""
    is_first_host = (table.role == Role.NORM) & (table.group == table.host)
    hosted = table.count(table.host[table.is_penalised])
    is_cone = (hosted > 0) & (hosted == table.count(table.host[is_first_host]))
    heads = uses.is_bare & (uses.role == Role.INEQUALITY) & is_cone[uses.row]
    outer = uses.is_bare & ((uses.role == Role.NORM) | (uses.role == Role.SQUARE))
    chosen = (uses.in_variable() == 2) & (uses.in_variable(heads) * uses.in_variable(outer) == 1)
    # Of nested cones, the outermost goes first.
    is_spliced = table.count(uses.row[chosen & heads]) > 0
    chosen &= uses.in_variable(outer & is_spliced[table.host[uses.row]]) == 0
    heads, outer = chosen & heads, chosen & outer
    if not heads.any():
        return False
    _eliminate(table, uses, heads)
    head_rows, outer_rows = uses.row[heads], uses.row[outer]
    ratios = uses.coefficient[outer] / uses.coefficient[heads]
    rows, position = table.hosted_by(head_rows), np.zeros(len(table), int)
    position[head_rows] = np.arange(len(head_rows))
    position = position[table.host[rows]]
    table.replace(rows, rows, abs(ratios)[position])
    for column in (table.role, table.host, table.group, table.weight):
        column[rows] = column[outer_rows[position]]
    table.role[np.r_[head_rows, outer_rows]] = Role.DROPPED

    def take_the_norms(z: NDArray[Any]) -> None:
        norms = np.sqrt(np.bincount(position, z[rows] ** 2))
        z[outer_rows], z[head_rows] = -np.sign(ratios) * norms, abs(ratios) * norms

    table.complete_multipliers(take_the_norms)
    return True


def _huber(table: Table, uses: _Uses) -> bool:
    """The least of v|s| + w (r − s)² over s is w huber(r), with the threshold v/2w."""
    in_cost = table.host[uses.row] == COST_ROW
    is_single = table.count(table.group[table.role == Role.NORM])[table.group[uses.row]] == 1
    moduli = in_cost & (uses.role == Role.NORM) & is_single
    squares = in_cost & (uses.role == Role.SQUARE)
    chosen = (uses.in_variable() == 2) & (uses.in_variable(moduli) * uses.in_variable(squares) == 1)
    if not chosen.any():
        return False
    chosen = uses.disjoint(chosen)
    moduli, squares = chosen & moduli, chosen & squares
    variables, sizes = uses.variable[moduli], uses.coefficient[moduli]
    modulus, square, ratios = uses.row[moduli], uses.row[squares], uses.coefficient[squares] / sizes
    thresholds = table.weight[modulus] / abs(ratios) / (2 * table.weight[square])

    def shrink(values: NDArray[Any], free: NDArray[Any]) -> None:
        in_modulus, in_square = np.split(values, 2)
        r = in_square - ratios * in_modulus
        free[variables] = ((r.clip(-thresholds, thresholds) - r) / ratios - in_modulus) / sizes

    table.eliminate(variables, np.r_[modulus, square], shrink)
    table.add(square, modulus, -ratios)
    table.role[modulus], table.role[square] = Role.DROPPED, Role.HUBER
    table.threshold[square] = thresholds
    return True


def _unshare(table: Table, uses: _Uses) -> bool:
    """CVXPY has one variable for an atom that is in the cost and in a constraint. Each needs one."""
    prices = (uses.role == Role.COST) & uses.is_epigraph & (uses.alike >= 2)
    bounds = (uses.in_variable(prices) > 0) & (uses.with_sign(prices) == 0)
    bounds &= uses.in_variable(bounds & (uses.in_row() > 1)) == 0
    if not bounds.any():
        return False
    copies = table.duplicate(uses.row[bounds])
    prices &= uses.in_variable(bounds) > 0
    variables, signs = uses.variable[prices], np.sign(uses.coefficient[prices])
    priced = table.rename(variables, np.r_[COST_ROW, copies])

    def take_the_cheaper(_: NDArray[Any], free: NDArray[Any]) -> None:
        free[variables] = signs * np.maximum(signs * free[variables], signs * free[priced])

    table.define(copies[:0], take_the_cheaper)
    return True
