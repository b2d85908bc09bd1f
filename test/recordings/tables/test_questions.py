"""What is in doubt is asked about, the question names its answer, and the answer is followed."""

import numpy as np
import pytest
from support import tables
from support.recordings import calibrate, crowd, long_table, warnings_of, write_bag
from support.tables import HEIGHTS, PATHS, PLAIN, each, expected, long, seconds, text, wide

from rcp_planner.errors import BadInput, InsufficientData


def with_column(name, cell, place=lambda k, x, y: (x, y)):
    return long(
        [f"time,id,{name},x,y"], lambda k, a, x, y: [seconds(k), a, cell(k), *place(k, x, y)]
    )


def lost_at(value):
    """The first agent is also listed before the others, while still lost."""
    return PLAIN + text(*([seconds(k), 1, value, value] for k in range(-12, 0)))


def flagged(name, good, bad):
    rows = ([seconds(k), 1, bad, *PATHS[0, 0]] for k in range(-12, 0))
    return with_column(name, lambda k: good) + text(*rows)


def columns_of(*names):
    head = ["time", *(f"{name}{axis}" for name in names for axis in "xy")]
    return wide([head], lambda k: [seconds(k)], lambda k, a, x, y: [x, y])


CONES = text(*([seconds(k), 9, "pylon", 5, 5.5] for k in range(12)))
PARKED = [[seconds(k), 9, 5, 5.5, 2] for k in range(12)]
Y_UP = long(["time,id,x,y,z"], lambda k, a, x, y: [seconds(k), a, x, HEIGHTS[k], y])
TWO_CLOCKS = long(["id,frame,time_ms,x,y"], lambda k, a, x, y: [a, k, 400 * k, x, y])
RATED = long(["# framerate: 2.5", "# id frame x y"], lambda k, a, x, y: [a, k, x, y], " ")
NAMED = columns_of("ann_", "bo_", "cy_", "di_")
# The table, the options that raise the question, what it says, and the options that answer it.
QUESTIONS = {
    "unknown label": (
        with_column("class", lambda k: "Person") + CONES,
        {},
        r"pylon \(12 rows\).*--labels person",
        {"labels": "person"},
    ),
    "numbered classes": (
        with_column("class", lambda k: 0) + CONES.replace("pylon", "56"),
        {},
        "--labels",
        {"labels": "0"},
    ),
    **{
        f"classes in {name}": (
            with_column(name, lambda k: 0) + CONES.replace("pylon", "1"),
            {},
            "--labels",
            {"labels": "0"},
        )
        for name in ("cls", "category_id", "is_robot")
    },
    "classes beyond the columns that are named": (
        long(["a,b,c,d,class"], lambda k, a, x, y: [seconds(k), a, x, y, 0], more=PARKED),
        {"columns": "time,id,x,y"},
        "--labels",
        {"columns": "time,id,x,y", "labels": "0"},
    ),
    "ApolloScape's classes before x": (
        long([], lambda k, a, x, y: [k, a, 3, x, y], " ", ([k, 9, 1, 5, 6] for k in range(12))),
        {"fps": 2.5},
        "no header.*--columns",
        {"fps": 2.5, "columns": "frame,id,label,x,y", "labels": "3"},
    ),
    "MOT's occluders": (
        long(
            [],
            lambda k, a, x, y: [k + 1, a, *tables.millimetres(x, y), 60, 180, 1, 1, 0.8],
            more=([k + 1, 9, 5, 6, 70, 80, 0, 9, 1] for k in range(12)),
        ),
        {"fps": 2.5, "scale": 0.001, "columns": "frame,id,left,top,width,height"},
        "--labels 1",
        {"fps": 2.5, "scale": 0.001, "labels": "1"},
    ),
    "no label beside labels": (
        with_column("class", lambda k: "ped") + CONES.replace("pylon", ""),
        {},
        r"none \(12 rows\)",
        {"labels": "ped"},
    ),
    "further pairs": (NAMED, {}, "ann, bo, cy, di.*--labels", {"labels": "all"}),
    "a pair beside x and y": (
        columns_of("", "ann_", "bo_", "cy_"),
        {},
        "could each be an agent's x",
        {"columns": "time,x1,y1,x2,y2,x3,y3,x4,y4"},
    ),
    "markers of one body": (
        tables.qualisys(name="Helmet_2 - {}".format),
        {},
        "not known which are agents",
        {"labels": "helmet*"},
    ),
    "markers of one subject": (
        tables.motive(name="Ann:M{}".format),
        {"dim": 2},
        "not known which are agents",
        {"dim": 2, "labels": "ann:*"},
    ),
    "places in a list": (
        columns_of(*each(lambda a: [f"field.poses{a}.position."])),
        {},
        "places in a list",
        {"labels": "all"},
    ),
    "an axis that never changes": (
        long([], lambda k, a, x, y: [k, a, x, 0, y, 1], " "),
        {"fps": 2.5, "columns": "frame,id,x,y"},
        "column 4 .* never changes.*--columns",
        {"fps": 2.5, "columns": "frame,id,x,_,y"},
    ),
    "y is up": (Y_UP, {"dim": 2}, "--ground xz", {"dim": 2, "ground": "xz"}),
    "y is up, and z is dropped": (
        Y_UP,
        {"columns": "z=none"},
        "--ground xz",
        {"columns": "z=none", "ground": "xz"},
    ),
    "y is up, and named": (
        Y_UP,
        {"columns": "time,id,x,y"},
        "changes far less than z",
        {"columns": "x=x,y=z"},
    ),
    "Motive with z up": (
        tables.motive("z"),
        {"dim": 2},
        "pass --ground xy",
        {"dim": 2, "ground": "xy"},
    ),
    "an optical frame": (
        long(["t,id,frame_id,x,y,z"], lambda k, a, x, y: [seconds(k), a, "cam_optical", x, 1, y]),
        {},
        "optical frame.*--ground xz",
        {"ground": "xz"},
    ),
    "frames against a clock": (
        TWO_CLOCKS,
        {"fps": 5},
        "clocks disagree.*--columns time=time_ms",
        {"fps": 5, "columns": "time=time_ms"},
    ),
    "two times": (
        long(["time,sim_time,id,x,y"], lambda k, a, x, y: [0.7 * k, seconds(k), a, x, y]),
        {},
        "clocks disagree.*--columns time=sim_time",
        {"columns": "time=sim_time"},
    ),
    "one clock in two units": (
        long(["time_s,time_nsec,id,x,y"], lambda k, a, x, y: [seconds(k), k * 4 * 10**8, a, x, y]),
        {},
        "time_nsec does not hold.*--columns nanosec=none",
        {"columns": "nanosec=none"},
    ),
    "pixels before the axis": (
        long_table(PATHS * 5, "t,id,pixel_x,pixel_y"),
        {},
        "in pixels; pass --scale",
        {"scale": 0.2},
    ),
    "two rates": (RATED, {"fps": 25}, "the file gives 2.5; leave --fps out", {}),
    "centimetres": (long_table(PATHS * 100), {}, "faster than anyone.*--scale", {"scale": 0.01}),
    "a jump": (PLAIN + "4.8,1,90,90.5\n", {}, "1 times.*--jumps keep", {"jumps": "keep"}),
    "zeros": (lost_at(0), {}, "--missing=0", {"missing": "0"}),
    "a sentinel": (lost_at(-9999), {}, "--missing=-9999", {"missing": "-9999"}),
    "an agent who is never seen": (
        PLAIN + text(*([seconds(k), 9, -1, -1] for k in range(12))),
        {},
        "agent 9 .* stays at -1, -1",
        {"missing": "-1"},
    ),
    "a flag": (flagged("visible", 1, 0), {}, "--where 'visible=", {"where": "visible=1"}),
    "a state": (flagged("state", "ok", "LOST"), {}, "--where 'state=", {"where": "state!=lost"}),
}


@pytest.mark.parametrize("doubt", QUESTIONS)
def test_doubt_is_a_question_whose_answer_gives_the_right_scores(read, doubt):
    content, asking, question, answer = QUESTIONS[doubt]
    with pytest.raises(BadInput, match=question):
        read(content, **asking)
    assert read(content, **answer).scores == expected()


@pytest.mark.parametrize(("name", "good", "bad"), [("lost", 0, 1), ("is_valid", "True", "False")])
def test_rows_that_are_plainly_lost_are_left_out_and_counted(read, name, good, bad):
    result = read(flagged(name, good, bad))
    assert result.scores == expected()
    assert f"12 positions are left out: marked as lost in column {name}" in warnings_of(result)
    assert read(flagged(name, good, bad), columns="lost=none").scores[0] == 0


def test_each_agent_of_a_wide_table_may_have_a_flag(read):
    head = ["time", *each(lambda a: [f"p{a}_x", f"p{a}_y", f"p{a}_valid"])]
    content = wide([head], lambda k: [seconds(k)], lambda k, a, x, y: [x, y, int(a != 2)])
    assert read(content).scores == expected(PATHS[:, [0, 2, 3]])


def test_ids_that_count_rows_are_pointed_out(read):
    content = text("id,t,x,y", *([k, seconds(k), *at] for k, at in enumerate(PATHS[:, 0])))
    with pytest.raises(InsufficientData, match="--columns id=none"):
        read(content)


def test_degrees_are_not_taken_for_metres(read):
    content = long(["t,id,X,Y"], lambda k, a, x, y: [seconds(k), a, 8 + x / 1e5, 50 + y / 1e5])
    with pytest.raises(BadInput, match="if x and y are degrees"):
        read(content)
    assert max(read(content, scale=1).scores) < 1e-3


def test_start_at_the_origin_is_no_placeholder(read):
    paths = (PATHS - PATHS[0, 0]).round(3)
    assert read(long_table(paths)).scores == expected(paths)


def test_straight_walk_along_an_axis_can_be_confirmed(read):
    paths = PATHS * (1, 0)
    with pytest.raises(BadInput, match="--ground xy"):
        read(long_table(paths))
    assert read(long_table(paths), ground="xy").scores == expected(paths)


def test_split_makes_a_track_of_each_side_of_a_jump(read):
    paths = np.concatenate([PATHS[:, :2], PATHS[:, 2:]])
    result = read(long_table(paths), jumps="split")
    assert result.scores == expected()
    assert "2 times, an agent jumps" in warnings_of(result)


def test_noise_at_a_high_rate_is_neither_a_jump_nor_a_speed(read):
    rng = np.random.default_rng(0)
    paths = np.arange(1000)[:, None, None] / 240 + rng.normal(0, 0.04, (1000, 2, 2))
    assert "m/s" not in warnings_of(read(long_table(paths, time=lambda k: f"{k / 240:.5f}")))


@pytest.mark.parametrize(
    ("where", "agents"),
    [
        (["id=1|3.0"], [0, 2]),
        (["ID != 2"], [0, 2, 3]),
        (["score>=0.2", "score<0.4"], [1, 2]),
        (["x>9"], [1, 2, 3]),
        (["3>0.25"], [2, 3]),
    ],
)
def test_where_keeps_the_rows_that_meet_every_condition(read, where, agents):
    content = long(["time,id,score,x,y"], lambda k, a, x, y: [seconds(k), a, a / 10, x, y])
    assert read(content, where=where).scores == expected(PATHS[:, agents])


def test_agents_of_a_wide_table_are_chosen_by_name(read):
    assert read(NAMED, labels="ann,c*").scores == expected(PATHS[:, [0, 2]])
    content = tables.motive(name=lambda a: "Robot" if a == 1 else f"Rigid Body {a}")
    assert read(content, dim=2).scores == expected(PATHS[:, 1:])
    assert read(content, dim=2, ego_id="Rigid Body 2").scores == expected(PATHS[:, 2:])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"where": "speed>1"}, "--where speed: no such column"),
        ({"where": "id>one"}, "cannot read --where"),
        ({"where": "id=7"}, "48 are left out: not id=7"),
        ({"labels": "person"}, "--columns label=NAME"),
        ({"columns": "x=3,y=3"}, "two roles"),
        ({"columns": "x7=3,x=id,y=y"}, "x7=x cannot be used"),
        ({"columns": "left=x,width=y"}, "a box needs"),
        ({"ground": "xz"}, "needs columns of x, y and z"),
        ({"missing": "zero"}, "must be numbers"),
        ({"ego_distance": 0.3}, "--ego-distance is for bags.*use --ego-id"),
        ({"reach": 3, "window": 2}, "--reach needs the robot's path"),
    ],
)
def test_option_that_cannot_be_followed_is_refused(read, values, cause):
    with pytest.raises(BadInput, match=cause):
        read(PLAIN, **values)


@pytest.mark.parametrize(
    ("content", "values", "warning"),
    [
        (PLAIN, {"ego_id": "robbie"}, "--ego-id robbie matches nothing"),
        (PLAIN, {"fixed_frame": "map"}, "--fixed-frame is not used"),
        (PLAIN, {"fps": 25}, "--fps is not used"),
        (TWO_CLOCKS, {"fps": 2.5, "time_unit": "s"}, "--time-unit is not used"),
        (TWO_CLOCKS, {"fps": 2, "columns": "frame=frame"}, "clocks disagree"),
        (NAMED, {"labels": "ann,bo,cyy"}, "--labels cyy matches nothing"),
        (tables.vicon(), {"scale": 0.002}, "though the file says 0.001"),
        (Y_UP, {}, "errors are measured in 3-D"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_option_that_changes_nothing_or_overrides_the_file_is_reported(
    read, content, values, warning
):
    assert warning in warnings_of(read(content, **values))


def test_option_for_tables_is_refused_with_bags_alone(tmp_path):
    bag = write_bag(tmp_path / "bag", crowd())
    with pytest.raises(BadInput, match=r"--scale is for tables.*--tracker-scale"):
        calibrate(bag, scale=0.001, per="track")
    (tmp_path / "walk.csv").write_text(long_table(PATHS * 1000))
    assert calibrate(tmp_path, scale=0.001, per="track").certificate.rollouts == 3 + 4


@pytest.mark.parametrize("robot", ["rows", "columns"])
def test_reach_scores_only_those_near_the_tables_robot(read, robot):
    """One walks straight beside the robot, and one swerves far away."""
    head = "time,id,x,y" + ",robot_x,robot_y" * (robot == "columns")
    rows = [
        [k / 10, who, k / 10, y, *[k / 10, 0.5] * (robot == "columns")]
        for k in range(80)
        for who, y in [
            ("near", 1.5),
            ("far", 40 + np.sin(k / 5)),
            *[("me", 0.5)] * (robot == "rows"),
        ]
    ]
    values = {"window": 2, "ego_id": "me" * (robot == "rows")}
    assert min(read(text(head, *rows), **values).scores[1:]) > 0.1
    assert max(read(text(head, *rows), reach=4, **values).scores[1:]) < 1e-6


def test_reach_is_not_measured_from_where_a_lost_robot_is_put(read):
    """Someone swerves beside the robot, which is lost for most of the time."""
    rows = [
        row
        for k in range(80)
        for row in (
            [k / 10, "near", 30 + k / 10, 1.5 + np.sin(k / 5)],
            [k / 10, "me", *([30 + k / 10, 0.5] if k < 10 else [0, 0])],
        )
    ]
    result = read(text("time,id,x,y", *rows), window=2, ego_id="me", reach=4, missing="0")
    assert min(result.scores[1:]) > 0.1
    assert "the robot's position was not known" in warnings_of(result)
