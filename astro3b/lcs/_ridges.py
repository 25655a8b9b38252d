"""Ridges of a gridded field: points where it peaks across its sharpest curvature, chained into curves."""

import numpy as np

from .._arrays import Floats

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
    return sorted(_chains(np.argwhere(peaks) + shift[peaks], shortest), key=len, reverse=True)


def _chains(points: Floats, shortest: int) -> list[Floats]:
    """Take the longest path through each cluster's spanning tree, and then the same through what is left."""
    from scipy.sparse import csgraph
    from scipy.spatial import KDTree

    chains: list[Floats] = []
    clusters = [points]
    while clusters:  # each turn splits a cluster or takes points from it
        points = clusters.pop()
        if len(points) < shortest:
            continue
        tree = KDTree(points)
        links = csgraph.minimum_spanning_tree(tree.sparse_distance_matrix(tree, _REACH, output_type="coo_matrix"))
        count, labels = csgraph.connected_components(links, directed=False)
        if count > 1:
            clusters += np.split(points[np.argsort(labels)], np.cumsum(np.bincount(labels))[:-1])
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
        clusters.append(points[KDTree(chain).query(points)[0] > _REACH / 2])
    return chains
