"""Poses as matrices, of which only the translation is a position."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation
from tracks import TIMES, lost, read, walk

import ddbnirl_gym as dg

PATH = walk(0, dimensions=3)
POSES = np.tile(np.eye(4), (60, 1, 1))
POSES[:, :3, :3], POSES[:, :3, 3] = Rotation.from_rotvec(walk(1, dimensions=3)).as_matrix(), PATH
FLAT = {
    "by rows": POSES.reshape(60, 16),
    "by columns": POSES.swapaxes(1, 2).reshape(60, 16),
    "three rows": POSES[:, :3].reshape(60, 12),
    "three rows, by columns": POSES[:, :3].swapaxes(1, 2).reshape(60, 12),
}


@pytest.mark.parametrize("rows", FLAT.values(), ids=FLAT)
def test_a_matrix_in_a_row_gives_its_translation(rows):
    named = pd.DataFrame(rows.round(5)).add_prefix("O_T_EE_").assign(time=TIMES)
    for source, times in ((rows, range(60)), (np.c_[TIMES, rows], TIMES), (named, TIMES)):
        recording = read(source, dimensions="all")[0]
        np.testing.assert_array_equal(recording.points, [PATH])
        np.testing.assert_array_equal(recording.times, [times])


def test_arrays_of_matrices_give_their_translations(tmp_path):
    poses = POSES.copy()
    poses[7] = np.nan
    np.savez(tmp_path / "log.npz", ee_pose=poses, time=TIMES)
    assert lost(read(tmp_path / "log.npz")[0]) == [7]
    for source, count in ((POSES, 1), (list(POSES), 1), ([POSES] * 2, 2), (np.array([POSES]), 1)):
        np.testing.assert_array_equal(read(source, dimensions="all")[0].points, [PATH] * count)


def test_sixteen_joints_are_no_matrix():
    joints = pd.DataFrame(walk(0, dimensions=16)).add_prefix("pos_")
    assert dg.read_recording(joints, dimensions="all").points[0].shape == (60, 16)
