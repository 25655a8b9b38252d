"""Bookkeeping for rows that share a label."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from astro3b._base._groups import best_in_bands, cheapest_of_each


@given(st.lists(st.tuples(st.integers(-3, 3), st.sampled_from([-1.0, 0.0, 2.0, np.inf, np.nan])), max_size=40))
def test_the_cheapest_of_each_label_is_the_first_by_sorting(rows):
    labels = np.array([label for label, _ in rows], int)
    costs = np.array([cost for _, cost in rows], float)
    assert cheapest_of_each(labels, costs).tolist() == best_in_bands(labels, costs, 1).tolist()
