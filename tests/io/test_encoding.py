import numpy as np
import pytest
from tracks import TIMES, read, walk

from ddbnirl_gym.io.formats import text

PATH = walk(0)
LINES = ["trial,t,x,y", *(f"a,{t},{x},{y}" for t, (x, y) in zip(TIMES, PATH, strict=True))]


@pytest.fixture
def saved(either_way, monkeypatch, tmp_path):
    """Of a long text, only the head is searched for its layout."""
    monkeypatch.setattr(text, "_BYTES_TO_JUDGE_BY", 900)

    def save(lines):
        (tmp_path / "log.csv").write_bytes("\n".join(lines).encode())
        return tmp_path / "log.csv"

    return save


@pytest.mark.parametrize("at", [1, -4])
def test_zero_bytes_are_named_by_their_row_and_the_advice_works(saved, at):
    torn = LINES[50][:at] + "\0" * 64
    with pytest.raises(ValueError, match=r"log\.csv is damaged.* 1 row, first row 51; delete"):
        read(saved([*LINES[:50], torn + LINES[52][at:], *LINES[53:]]))
    mended = read(saved([*LINES[:50], *LINES[53:]]))[0]
    np.testing.assert_allclose(mended.points, [np.delete(PATH, [49, 50, 51], axis=0)])


@pytest.mark.parametrize(("end", "noted"), [("\n\0\0\0", False), ("\0", False), ("\0\0\0", True)])
def test_zero_bytes_at_the_end_get_a_note_if_they_may_cut_a_row(saved, end, noted):
    recording, said = read(saved([*LINES[:-1], LINES[-1] + end]))
    np.testing.assert_allclose(recording.points, [PATH])
    assert ("cut its last row short" in said) == noted


def test_binary_data_below_a_header_of_text_are_no_damaged_table(saved):
    with pytest.raises(ValueError, match="neither a text table"):
        read(saved(["FIELDS x y", "DATA binary", "\0\0\x01\x40" * 50]))


@pytest.mark.parametrize("sign", "\ufeff\u200b")
def test_an_invisible_sign_makes_no_episode(saved, sign):
    """Where files were joined, the mark of their encoding begins a row."""
    recording, said = read(saved([*LINES[:50], sign + LINES[50], *LINES[51:]]))
    assert (recording.names, said) == (["a"], "")
