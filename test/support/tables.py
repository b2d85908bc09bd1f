"""One small crowd, written in the layouts that other programs use."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from support.recordings import walks

PATHS = walks(4, 12, step=0.4).round(3) + 1  # (samples, agents, 2), 0.4 s apart
SAMPLES = [(k, a + 1, x, y) for k, at in enumerate(PATHS) for a, (x, y) in enumerate(at.tolist())]
HEIGHTS = 1.7 + 0.03 * np.sin(np.arange(len(PATHS)))


def expected(paths=PATHS):
    """Each agent's largest error over eight steps, at the velocity of the first two samples."""
    predicted = paths[1] + np.arange(9)[:, None, None] * (paths[1] - paths[0])
    return pytest.approx(np.linalg.norm(predicted - paths[1:10], axis=-1).max(axis=0), abs=1e-5)


def text(*rows, between=","):
    """Rows are strings, or lists of cells."""
    return "".join((r if isinstance(r, str) else between.join(map(str, r))) + "\n" for r in rows)


def long(head, row, between=",", more=()):
    """`row(frame, id, x, y)` gives the cells of one sample."""
    return text(*head, *(row(*sample) for sample in SAMPLES), *more, between=between)


def wide(head, start, cells, between=","):
    """`start(frame)` gives a row's first cells, and `cells(frame, id, x, y)` those of an agent."""
    rows = (
        [*start(k), *(cell for sample in SAMPLES if sample[0] == k for cell in cells(*sample))]
        for k in range(len(PATHS))
    )
    return text(*head, *rows, between=between)


def each(make):
    """The cells of a header, with `make(id)` for each agent."""
    return [cell for agent in range(1, PATHS.shape[1] + 1) for cell in make(agent)]


def seconds(frame):
    return round(0.4 * frame, 1)


def motive(up="y", name="hat{}".format):
    """Each rigid body is followed by one of its markers, which is no agent."""
    head = [
        "Format Version,1.23,Take Name,walk 2,Capture Frame Rate,120.000000,Export Frame Rate,"
        "2.500000,Rotation Type,Quaternion,Length Units,Millimeters,Coordinate Space,Global",
        "",
        ["", "Type", *each(lambda a: ["Rigid Body"] * 8 + ["Rigid Body Marker"] * 3)],
        ["", "Name", *each(lambda a: [name(a)] * 8 + [f"{name(a)}:Marker1"] * 3)],
        ["", "ID", *each(lambda a: [a] * 11)],
        [
            "",
            "",
            *each(lambda a: ["Rotation"] * 4 + ["Position"] * 3 + ["Error"] + ["Position"] * 3),
        ],
        ["Frame", "Time (Seconds)", *each(lambda a: [*"XYZWXYZ", "", *"XYZ"])],
    ]

    def cells(k, _, x, y):
        place = 1000 * np.array((x, HEIGHTS[k], -y) if up == "y" else (x, y, HEIGHTS[k]))
        return [0, 0, 0, 1, *place.round(3), 0.1, *(place + 50 * k).round(3)]

    return wide(head, lambda k: [k, seconds(k)], cells)


def vicon(section="Objects"):
    axes = ["RX", "RY", "RZ", "TX", "TY", "TZ", "TX'", "TY'", "TZ'"]
    head = [
        section,
        "2.5",
        ["", "", *each(lambda a: [f"Global Angle hat{a}:hat{a}", *[""] * 8])],
        ["Frame", "Sub Frame", *each(lambda a: axes)],
        ["", "", *each(lambda a: ["rad"] * 3 + ["mm"] * 3 + ["mm/s"] * 3)],
    ]
    return wide(
        head, lambda k: [k + 1, 0], lambda k, a, x, y: [0, 0, k, *millimetres(x, y), 1700, k, k, 0]
    )


def qualisys(titles=True, bodies=False, name="Helmet_{}".format):
    """Everyone is lost in the last frame but one."""

    def columns(a):
        rest = ["Y", "Z", "Roll", "Residual", ""] if bodies else [f"{name(a)} {c}" for c in "YZ"]
        return [f"{name(a)} X", *rest]

    def cells(k, _, x, y):
        return ([0.0] * 3 if k == 10 else [*millimetres(x, y), 1700]) + [3, 0.5, ""] * bodies

    head = [
        ["NO_OF_FRAMES", len(PATHS)],
        ["FREQUENCY", 2.5],
        ["TIME_STAMP", "2022-06-03, 10:47:36.627", 94247.454],
        ["EVENT", "start", 1, 0.0],
        ["BODY_NAMES" if bodies else "MARKER_NAMES", *each(lambda a: [name(a)])],
        *[["Frame", "Time", *each(columns)]] * titles,
    ]
    return wide(head, lambda k: [k + 1, seconds(k)] * titles, cells, "\t")


def millimetres(x, y):
    return round(1000 * x), round(1000 * y)


def trajnet(step=10):
    scene = {"scene": {"id": 0, "p": 1, "s": 0, "e": 110, "fps": 2.5, "tag": [3, [2]]}}
    tracks = ({"track": {"f": step * k, "p": a, "x": x, "y": y}} for k, a, x, y in SAMPLES)
    return text(*map(json.dumps, [scene, *tracks]))


def write_jupedsim(path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE trajectory_data (frame, id, pos_x, pos_y, ori_x, ori_y)")
        database.executemany("INSERT INTO trajectory_data VALUES (?, ?, ?, ?, 0.6, 0.8)", SAMPLES)
        database.execute("CREATE TABLE metadata (key, value)")
        database.execute("INSERT INTO metadata VALUES ('version', '2'), ('fps', '2.5')")
    return path


PLAIN = long(["time,id,x,y"], lambda k, a, x, y: [seconds(k), a, x, y])
