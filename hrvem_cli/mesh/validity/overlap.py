"""Cells that lie over each other, given that each is simple and counter-clockwise.

The number of cells that cover a point is then the winding number of the mesh's boundary about it.
That number changes along the inner side of the boundary only where the boundary meets itself,
so a few probes decide.
"""

from __future__ import annotations

import numpy as np

from hrvem_cli.mesh.outline import SEGMENTS_A_CURVE, Outline, length, outline, round_off, unit
from hrvem_cli.mesh.polygons import Mesh, connected_labels
from hrvem_cli.mesh.ragged import expand
from hrvem_cli.mesh.validity.faults import Fault, list_faults
from hrvem_cli.mesh.validity.segments import boxes_of, crossings, meeting_boxes, nearest_on, ray_crossings

_TOUCHING = 1e-4  # of a cell's width: the faces of a slit in a rounded file may overlap by this much
_LEAST_PIECE = 4  # slacks: a shorter piece of boundary is no place for a probe


def find_overlaps(mesh: Mesh) -> list[Fault]:
    return _folds(mesh) or _boundary_overlaps(mesh)


def _folds(mesh: Mesh) -> list[Fault]:
    """Two cells on the same side of one edge."""
    if np.count_nonzero(mesh.edge_corners >= 0) == len(mesh.corners):
        return []
    rivals = mesh.edge_corners[mesh.corner_edges, (1 - mesh.corner_signs) // 2]
    sides = np.flatnonzero(rivals != np.arange(len(rivals)))
    cells = mesh.corner_cells[np.column_stack([sides, rivals[sides]])]
    middles = mesh.points[mesh.edges[mesh.corner_edges[sides]]].mean(axis=1)
    return list_faults("overlap, on the same side of their edge", cells, middles)


def _boundary_overlaps(mesh: Mesh) -> list[Fault]:
    lines = outline(mesh, mesh.edge_corners[mesh.on_boundary].max(axis=1))
    cells = mesh.corner_cells[lines.corners]
    edge_lengths = mesh.edge_lengths[mesh.corner_edges[lines.corners]]
    widths = np.minimum(edge_lengths, mesh.areas[cells] / edge_lengths)
    slack = _TOUCHING * widths + 2 * lines.sag + round_off(lines.start)
    boxes = boxes_of(lines.start, lines.end, slack)
    pairs = [np.zeros((2, 0), np.int64)]
    for i, j in meeting_boxes(boxes, boxes):
        found, points = crossings(lines, i, j, slack[i] + slack[j])
        if len(found):
            return list_faults("overlap", np.column_stack([cells[i[found]], cells[j[found]]]), points)
        distance = np.minimum(nearest_on(lines, i, lines.start[j])[0], nearest_on(lines, i, lines.end[j])[0])
        pairs.append(np.stack([i, j])[:, (i != j) & (distance <= slack[i] + slack[j])])
    i, j = np.hstack(pairs)
    probes = _probes(lines, i, j, slack)
    return _covered_twice(mesh, probes) if len(probes) else []


def _probes(lines: Outline, i: np.ndarray, j: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """Points just inside the boundary: one for each stretch between the places where others touch it.

    Segment j has an end on segment i.
    """
    count = len(slack)
    after, before = (lines.end[i] == lines.start[j]).all(axis=1), (lines.start[i] == lines.end[j]).all(axis=1)
    touched = (np.bincount(i[after], minlength=count) != 1) | (np.bincount(i[before], minlength=count) != 1)
    touched[i[after == before]] = touched[j[after == before]] = True
    plain = ~touched[i] & ~touched[j]
    stretches = connected_labels(count, np.column_stack([i[plain], j[plain]]))
    lengths = length(lines.end - lines.start)
    by_length = np.argsort(-lengths)
    chosen = by_length[np.unique(stretches[by_length], return_index=True)[1]]

    depth = slack.copy()
    np.maximum.at(depth, i, slack[j])
    np.maximum.at(depth, j, slack[i])
    i, j = i[touched[i]], j[touched[i]]
    cuts = [nearest_on(lines, i, ends[j])[1] for ends in (lines.start, lines.end)]
    segments = np.concatenate([chosen, chosen, i, i])
    shares = np.concatenate([np.zeros(len(chosen)), np.ones(len(chosen)), *cuts])
    order = np.lexsort((shares, segments))
    segments, shares = segments[order], shares[order]
    pieces = np.diff(shares) * lengths[segments[1:]] > _LEAST_PIECE * depth[segments[1:]]
    segments, middles = segments[1:][pieces], (shares[1:] + shares[:-1])[pieces] / 2
    chords = lines.end[segments] - lines.start[segments]
    inward = unit(chords)[:, ::-1] * [-1, 1]
    return lines.start[segments] + middles[:, None] * chords + 2 * depth[segments, None] * inward


def _covered_twice(mesh: Mesh, probes: np.ndarray) -> list[Fault]:
    anchors = mesh.points.take(mesh.corners[mesh.offsets[:-1]], axis=0)
    hits = [np.zeros((2, 0), np.int64)]
    for cells, near in meeting_boxes(
        boxes_of(anchors, anchors, mesh.perimeters / 2), boxes_of(probes, probes)
    ):
        pairs, places = expand(mesh.cell_sizes[cells])
        corners = mesh.offsets[cells[pairs]] + places
        lines = outline(mesh, corners)
        pairs = np.repeat(pairs, np.where(mesh.is_bent[mesh.corner_edges[corners]], SEGMENTS_A_CURVE, 1))
        points = probes.take(near[pairs], axis=0)
        inside = np.bincount(pairs, ray_crossings(lines.start - points, lines.end - points), len(cells)) > 0
        hits.append(np.stack([near[inside], cells[inside]]))
    near, cells = np.hstack(hits)
    near, cells = np.sort(near), cells[np.argsort(near)]
    twice = np.flatnonzero(near[1:] == near[:-1])
    return list_faults("overlap", np.column_stack([cells[twice], cells[twice + 1]]), probes[near[twice]])
