"""Cutting a graph of linked spots, whose tracks may split or merge, into unbranched pieces."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Array
from ..notices import Notice


def connected_spots(n_spots: int, edges: Array) -> Array:
    """Return a (spots,) number that is shared by spots which the (edges, 2) row numbers join."""
    graph = sparse.coo_array((np.ones(len(edges), bool), tuple(edges.T)), (n_spots, n_spots))
    return connected_components(graph, directed=False)[1]


def unbranched_pieces(times: Array, edges: Array) -> Array:
    """Return the (spots,) number of the piece that each spot is in. A lone spot is a piece too.

    ``times`` has the shape (spots,), in any unit. ``edges`` is (edges, 2): the rows of the spots
    that each link joins, in either order. The links at a split or a merge are cut, and so is a
    link within one frame. A link that is listed twice counts once.
    """
    n_spots = len(times)
    edges = edges.astype(np.int64, copy=False)
    backwards = times[edges[:, 0]] > times[edges[:, 1]]
    earlier, later = np.where(backwards[:, None], edges[:, ::-1], edges).T
    earlier, later = np.divmod(np.unique(earlier * n_spots + later), n_spots)
    unbranched = (np.bincount(earlier)[earlier] == 1) & (np.bincount(later)[later] == 1)
    kept = unbranched & (times[later] > times[earlier])
    return connected_spots(n_spots, np.column_stack([earlier[kept], later[kept]]))


def linked_pieces(times: Array, edges: Array) -> tuple[Array, int]:
    """Return each spot's unbranched piece, NaN if it has no link, and how many tracks branch."""
    pieces = unbranched_pieces(times, edges)
    is_linked = np.zeros(len(times), bool)
    is_linked[edges] = True
    one_of_each_piece = np.unique(pieces, return_index=True)[1]
    n_pieces = np.bincount(connected_spots(len(times), edges)[one_of_each_piece])
    return np.where(is_linked, pieces, np.nan), int((n_pieces > 1).sum())


def branch_notices(n_branched: int, source: str) -> list[Notice]:
    """Return the notice that some tracks were cut into branches; none if no track was."""
    if not n_branched:
        return []
    return [Notice.of("branches_separated", source=source, n_tracks=int(n_branched))]
