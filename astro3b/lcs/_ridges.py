"""Ridges of a gridded field: points where it peaks across its sharpest curvature, chained into curves."""

import numpy as np

from .._base._arrays import Floats

_REACH = 3.0  # cells between neighbouring points of one ridge


def find(values: Floats, sharpness: float, smoothing: float, shortest: int) -> list[Floats]:
    """Curves in units of cells, longest first."""
    from scipy import ndimage

    masked = np.isnan(values)
    if masked.all():
        return []
    filled = values[tuple(ndimage.distance_transform_edt(masked, return_distances=False, return_indices=True))]
    smooth = ndimage.gaussian_filter(filled, smoothing, mode="nearest")
    gx, gy = np.gradient(smooth)
    xx, yy = (ndimage.correlate1d(smooth, [1, -2, 1], axis, mode="nearest") for axis in (0, 1))
    xy = np.gradient(gx, axis=1)
    curvature = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)  # the Hessian's lower eigenvalue
    angle = np.arctan2(-2 * xy, yy - xx) / 2  # and its direction
    across = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    shift = across * ((gx * across[..., 0] + gy * across[..., 1]) / -np.minimum(curvature, -1e-300))[..., None]
    clear = ~ndimage.binary_dilation(masked, iterations=int(2 * smoothing) + 1, border_value=1)
    peaks = clear & (curvature < 0) & (abs(shift).max(axis=-1) <= 0.6)
    if not peaks.any():
        return []
    peaks &= curvature <= sharpness * np.percentile(curvature[peaks], 2)
    return sorted(
        _chains(np.hstack([np.argwhere(peaks) + shift[peaks], across[peaks]]), shortest), key=len, reverse=True
    )


def _chains(rows: Floats, shortest: int) -> list[Floats]:
    """Take the longest path through each cluster's spanning tree, and then the same through what is left.

    Each row is a point and the direction across its ridge. Links run along ridges, never over to a neighbour.
    """
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    chains: list[Floats] = []
    clusters = [rows]
    while clusters:  # each turn splits a cluster or takes points from it
        rows = clusters.pop()
        points = rows[:, :2]
        if len(points) < shortest:
            continue
        pairs = KDTree(points).query_pairs(_REACH, output_type="ndarray")
        offsets = points[pairs[:, 0]] - points[pairs[:, 1]]
        gaps = np.linalg.norm(offsets, axis=1) + 1e-9
        along = abs((rows[pairs, 2:] * offsets[:, None]).sum(axis=2)).max(axis=1) < 0.4 + 0.25 * gaps
        ends = pairs[along].T.astype(np.int32)  # before SciPy 1.17.1, csgraph takes no wider indices
        links = csgraph.minimum_spanning_tree(coo_array((gaps[along], ends), (len(rows),) * 2))
        count, labels = csgraph.connected_components(links, directed=False)
        if count > 1:
            clusters += np.split(rows[np.argsort(labels)], np.cumsum(np.bincount(labels))[:-1])
            continue
        end = csgraph.dijkstra(links, directed=False, indices=0).argmax()
        lengths, before = csgraph.dijkstra(links, directed=False, indices=end, return_predecessors=True)
        path = [lengths.argmax()]
        while path[-1] != end:
            path.append(before[path[-1]])
        chain = points[path]
        if len(chain) >= shortest:
            closed = np.linalg.norm(chain[0] - chain[-1]) < 2 * _REACH < lengths.max() / 3
            chains.append(np.vstack([chain, chain[0]]) if closed else chain)
        clusters.append(rows[KDTree(chain).query(points)[0] > _REACH / 2])
    return chains
