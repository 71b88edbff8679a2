"""Putting the responses of several batches together."""

import numpy as np

import slipfield as sf
from slipfield._contracts.rows import join_responses


def test_a_flag_that_only_a_later_part_raises_is_kept():
    first = sf.Response(fs=np.array([1.0, 2.0]), outputs={"depth": np.array([4.0, 5.0])})
    second = sf.Response(
        fs=np.array([3.0]),
        status=np.array([sf.Status.NOT_CONVERGED]),
        outputs={"depth": np.array([6.0])},
        flags={"Late.": np.array([True])},
    )
    joined = join_responses([first, second])
    assert joined.fs.tolist() == [1, 2, 3]
    assert joined.status.tolist() == [0, 0, 1]
    assert joined.outputs["depth"].tolist() == [4, 5, 6]
    assert joined.flags["Late."].tolist() == [False, False, True]


def test_no_parts_make_an_empty_response():
    assert join_responses([]).fs.shape == (0,)
