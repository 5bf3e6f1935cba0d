"""The nodes of the cluster that this process is connected to."""

from __future__ import annotations

import ray

from cluster.nodes.placement import Node


def survey() -> list[Node]:
    here = ray.get_runtime_context().get_node_id()
    return [
        Node(
            node["NodeID"],
            node["NodeName"],
            node["NodeManagerHostname"],
            node["NodeManagerAddress"],
            round(node["Resources"].get("CPU", 0)),
            is_here=node["NodeID"] == here,
            is_head="node:__internal_head__" in node["Resources"],
            is_alive=node["Alive"],
        )
        for node in ray.nodes()  # type: ignore[no-untyped-call]
    ]
