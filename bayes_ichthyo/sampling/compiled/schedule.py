"""Fuse an expression's nodes into as few loops as their dependencies allow."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_ichthyo.sampling.compiled.graph import INDEXED, Node, in_order

LEAVES = ("literal", "data", "matrix", "position")


@dataclass(frozen=True)
class Schedule:
    # A loop is one indexed node, or nodes that share a domain and are computed element by element.
    loops: list[list[Node]]
    # Each node's arguments, with repeated subexpressions merged.
    args: dict[Node, tuple[Node, ...]]
    # The nodes that are needed outside their own loop.
    stored: set[Node]
    outputs: list[Node]

    def behind(self, node: Node) -> Node:
        """The node whose array this one is."""
        while node.op == "view":
            (node,) = self.args[node]
        return node

    def lodgers(self) -> dict[Node, Node]:
        """Nodes that take over an array which is no longer needed, and is still in the cache."""
        last_use = dict.fromkeys(map(self.behind, self.outputs), np.inf)
        for number, nodes in reversed(list(enumerate(self.loops))):
            for source in (self.behind(arg) for node in nodes for arg in self.args[node]):
                last_use.setdefault(source, number)
        # `dots` multiplies spare elements by zero, so they must not hold another's infinities.
        private = {self.behind(args[0]) for node, args in self.args.items() if node.op == "dots"}
        hosts: dict[Node, Node] = {}
        vacant: dict[int, list[Node]] = defaultdict(list)
        leaving: dict[float, list[Node]] = defaultdict(list)
        for number, nodes in enumerate(self.loops):
            for node in (n for n in nodes if n in self.stored and n not in private):
                hosts[node] = vacant[node.size].pop() if vacant[node.size] else node
                leaving[last_use[node]].append(hosts[node])
            for host in leaving[number]:
                vacant[host.size].append(host)
        return hosts


def domain(node: Node) -> tuple[int, int]:
    return node.payload if node.op == "sum" else node.dims


def schedule(outputs: Sequence[Node]) -> Schedule:
    args, merged = _merge_repeats(outputs)
    step: dict[Node, int] = {}
    loops: dict[Any, list[Node]] = defaultdict(list)
    stored = {merged[output] for output in outputs}
    for node, sources in args.items():
        step[node] = max((step[s] + (not _fuses(s, node)) for s in sources), default=0)
        stored.update(s for s in sources if not _fuses(s, node) or step[s] < step[node])
        if node.op not in (*LEAVES, "view"):
            loops[step[node], node if node.op in INDEXED else domain(node)].append(node)
    ordered = sorted(loops.values(), key=lambda nodes: step[nodes[0]])
    return Schedule(ordered, args, stored, [merged[output] for output in outputs])


def _fuses(source: Node, node: Node) -> bool:
    """Can `node` take each element of `source` as soon as that element is computed?"""
    if source.op in (*LEAVES, *INDEXED, "sum", "view") or node.op in (*INDEXED, "view"):
        return False
    return source.dims == domain(node)


def _merge_repeats(
    outputs: Sequence[Node],
) -> tuple[dict[Node, tuple[Node, ...]], dict[Node, Node]]:
    args: dict[Node, tuple[Node, ...]] = {}
    merged: dict[Node, Node] = {}
    seen: dict[Any, Node] = {}
    for node in in_order(outputs, lambda node: node.args):
        sources = tuple(merged[arg] for arg in node.args)
        payload = (
            id(node.payload) if node.op in ("data", "matrix", *INDEXED) else repr(node.payload)
        )
        merged[node] = seen.setdefault((node.op, sources, node.dims, payload), node)
        if merged[node] is node:
            args[node] = sources
    return args, merged
