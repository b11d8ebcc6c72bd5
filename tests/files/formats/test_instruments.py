"""Text from instruments and other programs is read rightly, or the doubt is told."""

import numpy as np
import pytest

import viakappa as vk


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "data").write_text(text, encoding="utf-8")
        return tmp_path / "data"

    return saved


LABVIEW = (
    "LabVIEW Measurement\nSeparator\tTab\nDecimal_Separator\t{}\nX_Columns\t{}\n"
    "***End_of_Header***\n\nChannels\t2\nX0\t0\t0\nDelta_X\t1\t1\n***End_of_Header***\n"
    "X_Value\tp\tq\tComment\n"
)
#: Each holds the same two series, at the times 0, 1 and 2.
SERIES = {
    "grace": '@ xaxis label "Time (ps)"\n@TYPE xy\n@ s0 legend "p"\n@ s1 legend "q"\n'
    "0 1.5 7\n1 3 9\n2 2 8\n&\n",
    "keysight": "x-axis,p,q\nsecond,Volt,Ampere\n0,1.5,7\n1,3,9\n2,2,8\n",
    "labview": LABVIEW.format(".", "One")
    + "0\t1.5\t7\tstart\n1\t3\t9\n***Start_Special***\n4\t4\n***End_Special***\n2\t2\t8\n",
    "labview without times": LABVIEW.format(",", "No") + "\t1,5\t7\n\t3\t9\n\t2\t8\n",
}


@pytest.mark.parametrize("text", SERIES.values(), ids=SERIES)
def test_series_come_with_their_names_and_times(saved, text):
    found = vk.read_landmarks(saved(text))
    assert found.landmarks.values.tolist() == [[1.5, 7], [3, 9], [2, 8]]
    assert found.component.values.tolist() == ["p", "q"]
    assert found.landmark_time.values.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('"Record Length",3,"Points",0,5\nSource,CH2,,1,7\n,,,2,6\n', "CH2"),
        ("scorer,net\nindividuals,ann\nbodyparts,paw\ncoords,x\n0,5\n1,7\n2,6\n", "ann_paw_x"),
        ("Updated,today\n\nPlace,Code,1990,1991,1992\nHere,HR,5,7,6\n", "Here"),
        ("Year,rain\n1989,***\n1990,5\n1991,7\n1992,6\n", "rain"),
    ],
)
def test_settings_frames_and_years_are_no_components(saved, text, name):
    found = vk.read_landmarks(saved(text), drop_missing=True)
    assert found.landmarks.values.tolist() == [[5], [7], [6]]
    assert found.component.values.tolist() == [name]


@pytest.mark.parametrize(
    "text",
    [
        '"a remark\n1 2L 4 0 DIM=2\nann\nbob\n0 1\n2 3\n\n4 5 6 7\n',
        "1 2B 4L 1 -999 dim=2\nx1 y1 x2 y2\nann 0 1 2 3\nbob 4 5 6 7\n",
        "[Individuals]\n2\n[landmarks]\n2\n[dimensions]\n2\n[names]\nann\nbob\n"
        "[rawpoints]\n'#1\n0 1\n2 3\n'#2\n4 5\n6 7\n[wireframe]\n1 2\n",
    ],
)
def test_specimens_become_members(saved, text):
    found = vk.read_landmarks(saved(text))
    assert found.landmarks.values.tolist() == np.arange(8).reshape(2, 2, 2).tolist()
    assert found.specimen.values.tolist() == ["ann", "bob"]
    with pytest.raises(vk.ViakappaError, match="announces 2 specimens"):
        vk.read_landmarks(saved(text.replace("6 7", "6")))


@pytest.mark.parametrize(
    ("text", "noun"),
    [
        ("t y\n0 5\n1 7\n\n\n0 4\n1 3\n2 8\n", "block"),
        ("t y\n0 5\n1 7\n# next\n0 4\n1 3\n2 8\n", "block"),
        ("time\ty\nStep Information: a\n0\t5\n1\t7\nStep Information: b\n0\t4\n1\t3\n2\t8", "run"),
    ],
)
def test_curves_that_start_again_are_kept_apart(saved, text, noun):
    with pytest.raises(vk.ViakappaError, match=f"2 {noun}s.*by='{noun}'"):
        vk.read_landmarks(saved(text))
    shapes = vk.read_shapes(saved(text), by=noun)
    values = {key: shape.landmarks.values.ravel().tolist() for key, shape in shapes.items()}
    assert values == {"1": [5, 7], "2": [4, 3, 8]}


@pytest.mark.parametrize(
    ("text", "doubt", "option"),
    [
        ("1,2\n3,4\nx,y,z\n5,6,7\n1,2,3\n4,1,0\n", "passed over 2 rows", {"skip": 2}),
        ("gain=2,rate=50\n5,6\n1,2\n", "like settings", {"header": False}),
        ("（1）,（2）\n5,6\n1,2\n", "numbers in brackets", {"header": False}),
        (",400,410,420,430\n,.5,.2,.1,.7\n,.4,.3,.2,.6\n", "equal steps", {"header": True}),
        ("t,x\n1,5\n0,6\n2,7\n", "sort=True", {"sort": True}),
        ("x,y\n5,6\n1,2\n\n4,0\n3,3\n", "2 blocks. They are joined", None),
    ],
)
def test_a_doubt_is_told_and_its_option_settles_it(saved, text, doubt, option):
    with pytest.warns(vk.ViakappaWarning, match=doubt):
        vk.read_landmarks(saved(text))
    if option:
        vk.read_landmarks(saved(text), **option)


def test_any_row_of_the_header_names_a_column(saved):
    path = saved(
        "TRACK_ID,POSITION_X,FRAME\nTrack ID,Place,Frame\nTrack,X,Frame\n,(micron),\n"
        "0,7,1\n1,3,1\n0,5,0\n1,4,0\n"
    )
    tracks = vk.read_shapes(path, "TRACK_ID", columns="POSITION_X", time="FRAME", sort=True)
    assert [each.landmarks.values.ravel().tolist() for each in tracks.values()] == [[5, 7], [4, 3]]


def test_an_empty_column_keeps_its_position(saved):
    path = saved("t,,a,b\n0,,1,2\n1,,3,4\n")
    assert vk.read_landmarks(path, columns=[2]).component.values.tolist() == ["a"]
    with pytest.raises(vk.ViakappaError, match="column 1 is empty"):
        vk.read_landmarks(path, columns=[1])


def test_nul_bytes_between_rows_are_named(saved):
    with pytest.raises(vk.ViakappaError, match="line 3 holds NUL"):
        vk.read_landmarks(saved("x,y\n1,2\n" + "\0" * 21 + "\n3,4\n"))
