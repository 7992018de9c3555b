"""The phylogeny that is drawn and saved. No test depends on it."""

import warnings
from collections.abc import Sequence

import numpy as np
from skbio import DistanceMatrix, TreeNode
from skbio.tree import nj

with warnings.catch_warnings():  # Python warns of ete3's old syntax 50 times when it first compiles it
    warnings.simplefilter("ignore", SyntaxWarning)
    warnings.simplefilter("ignore", DeprecationWarning)
    from ete3 import Tree


def neighbour_joining(distances: np.ndarray, ids: Sequence[str]) -> Tree:
    """The midpoint-rooted neighbour-joining tree. Unknown distances count as a little over the longest."""
    filled = np.nan_to_num(distances, nan=1.05 * np.nanmax(distances) or 1.0)
    if len(ids) < 3:
        pair = TreeNode(children=[TreeNode(name, filled.max() / 2) for name in ids])
        return _arranged(_to_ete(pair, dict(zip(ids, ids, strict=True))), ids)
    joined = nj(DistanceMatrix(filled, list(ids), validate=False))
    return _arranged(_midpoint_rooted(_to_ete(joined, dict(zip(ids, ids, strict=True)))), ids)


def pruned(tree: TreeNode, tips: Sequence[str], ids: Sequence[str]) -> Tree:
    """The user's tree, cut down to the tested ASVs. Those without a tip ("") hang from the root."""
    cut = _arranged(_to_ete(tree, {tip: name for tip, name in zip(tips, ids, strict=True) if tip}), ids)
    if len(tree.children) > 2:  # an unrooted tree
        cut = _midpoint_rooted(cut)
    for tip, name in zip(tips, ids, strict=True):
        if not tip:
            cut.add_child(name=name, dist=0.0)
    return _arranged(cut, ids)


def _to_ete(tree: TreeNode, names: dict[str, str]) -> Tree:
    """A copy with only the named tips, renamed, and no node with a single child."""
    copies: dict[int, Tree] = {}
    for node in tree.postorder():
        children = [copies.pop(id(child)) for child in node.children if id(child) in copies]
        if len(children) == 1:
            copy = children[0]
        elif children or (node.is_tip() and node.name in names):
            copy = Tree(name="" if children else names[node.name], dist=0.0)
            for child in children:
                copy.add_child(child)
        else:
            continue
        copy.dist += max(node.length or 0.0, 0.0)
        copies[id(node)] = copy
    root = copies[id(tree)]
    root.dist = 0.0
    return root


def _midpoint_rooted(tree: Tree) -> Tree:
    start = tree.get_farthest_leaf()[0]
    end, diameter = start.get_farthest_node()
    outgroup = tree.get_midpoint_outgroup()
    if diameter == 0 or outgroup is tree:
        return tree
    tree.set_outgroup(outgroup)
    # ete3 roots at the middle of the right branch. Slide along it to the middle of the longest path.
    if len(tree.children) == 2:
        near, far = tree.children if start in tree.children[0].get_leaves() else tree.children[::-1]
        shift = (tree.get_distance(end) - tree.get_distance(start)) / 2
        shift = min(max(shift, -near.dist), far.dist)
        near.dist, far.dist = near.dist + shift, far.dist - shift
    return tree


def _arranged(tree: Tree, ids: Sequence[str]) -> Tree:
    """Ladderised, with ties settled by abundance, so that the order in a file leaves no trace."""
    rank = {name: index for index, name in enumerate(ids)}
    keys: dict[Tree, tuple[int, int]] = {}
    for node in tree.traverse("postorder"):
        node.children.sort(key=keys.__getitem__)
        below = [keys[child] for child in node.children] or [(1, rank[node.name])]
        keys[node] = sum(size for size, _ in below), min(first for _, first in below)
    return tree
