"""The paper's algorithms, step by step as they are printed, with no thought for speed."""

import math
from itertools import combinations

import numpy as np
from scipy.stats import norm


def one_layer(distances, lower, max_children, bound):
    """Algorithm 1. Returns each node as the list of its children, which are lists of features."""
    candidates = [[child] for child in lower]
    finished, barred = [], set()
    born = {id(node): index for index, node in enumerate(candidates)}
    keep_alive = list(candidates)

    def distance(pair):
        if (born[id(pair[0])], born[id(pair[1])]) in barred:
            return math.inf
        values = [distances[i, j] for a in pair[0] for i in a for b in pair[1] for j in b]
        return math.inf if any(map(math.isnan, values)) else max(values)

    while len(candidates) > 1 and any(len(node) == 1 for node in candidates):
        first, second = pair = min(combinations(candidates, 2), key=distance)  # min keeps the first of a tie
        if distance(pair) > bound or distance(pair) == math.inf:
            break
        merged = first + second
        if len(merged) > max_children:
            barred.add((born[id(first)], born[id(second)]))
            continue
        born[id(merged)] = len(keep_alive)
        keep_alive.append(merged)
        candidates = [node for node in candidates if node is not first and node is not second]
        (finished if len(merged) == max_children else candidates).append(merged)
    return sorted(candidates + finished, key=lambda node: born[id(node)])


def features(node):
    return sorted(feature for child in node for feature in child)


def tree(distances, max_children, bounds):
    layers, lower = [], [[feature] for feature in range(len(distances))]
    for bound in bounds:
        layers.append(one_layer(distances, lower, max_children, bound))
        lower = [features(node) for node in layers[-1]]
    return layers


def tuned_bounds(distances, n, max_children, n_layers):
    """Algorithm 3, building a whole tree for each candidate."""
    m = len(distances)
    unit = 1 / math.sqrt(n * math.log(m) * math.log(math.log(m)))
    d_max = (distances + np.diag(np.full(m, np.inf))).min(axis=1).max()
    chosen = []
    for layer in range(2, n_layers + 1):
        g, stale, tried = (chosen[-1] if chosen else 0) + 2, 1, {}
        while not tried or (g * unit <= (2 * max_children ** (layer - 2) - 1) * d_max and stale < 10):
            top = tree(distances, max_children, [each * unit for each in (*chosen, g)])[-1]
            count = sum(len(node) > 1 for node in top)
            stale = stale + 1 if 0 < count <= tried.get(g - 2, 0) else 1
            tried[g] = count
            g += 2
        chosen.append(max(tried, key=tried.get))
    return [g * unit for g in chosen]


def dart(p_values, layers, alpha):
    """Section 2.2.2. Returns the layer on which each feature is rejected, or 0."""
    rejected, spent = {}, 0.0
    leaves = [[[feature], []] for feature in range(len(p_values))]
    for number, nodes in enumerate([leaves, *layers], start=1):
        working = []
        for node in nodes:
            children = [[f for f in child if f not in rejected] for child in node]
            if number == 1 or sum(map(bool, children)) >= 2:
                members = features(children)
                working.append((members, norm.sf(sum(norm.isf(p_values[members])) / math.sqrt(len(members)))))
        size = sum(len(members) for members, _ in working)
        # The supremum lies at alpha, or where the estimated rate reaches alpha for some number of calls.
        ends = [(alpha * total - spent) / size for total in range(1, len(p_values) + 1)] if working else []
        for t in sorted((min(end, alpha) for end in ends), reverse=True):
            new = [f for members, p in working if p <= t for f in members]
            if new and (spent + size * t) / (len(rejected) + len(new)) <= alpha + 1e-12:
                rejected |= dict.fromkeys(new, number)
                spent += size * t
                break
    return [rejected.get(feature, 0) for feature in range(len(p_values))]
