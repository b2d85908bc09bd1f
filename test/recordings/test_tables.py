import random
import re
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from support.recordings import EPOCH, long_table, walks, warnings_of

from rcp_planner.errors import BadInput, InsufficientData
from rcp_planner.recordings.calibrate import calibrate_recordings
from rcp_planner.recordings.tables import table

PATHS = walks(4, 11, step=0.4).round(4)
CLEAN = long_table(PATHS)
HEADER, *ROWS = CLEAN.splitlines()
NOON = datetime(2024, 3, 31, 0, 59, 58, tzinfo=timezone.utc)


def by_hand(paths):
    """Each agent's largest error over eight steps, at the velocity of the first two samples."""
    predicted = paths[1] + np.arange(9)[:, None, None] * (paths[1] - paths[0])
    return pytest.approx(np.linalg.norm(predicted - paths[1:10], axis=-1).max(axis=0), abs=1e-5)


def lines(*rows):
    return "\n".join(rows) + "\n"


def with_cell(line, column, text):
    rows = [row.split(",") for row in CLEAN.splitlines()]
    rows[line - 1][column] = text
    return lines(*map(",".join, rows))


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "legacy code page": f"Fußgänger\n{CLEAN}".encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "upper case": CLEAN.upper(),
    "title": lines("sep=,", "Walks of 12, 13 and 14 May 2024,,,", "", HEADER, *ROWS),
    "title and no header": lines("Run 3 of 12, hall", *(row.replace(",", " ") for row in ROWS)),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "shuffled": lines(HEADER, *random.Random(0).sample(ROWS, len(ROWS))),
    "no header": lines(*ROWS),
    "header in a comment": lines("# made by hand", f"# {HEADER}", *ROWS, "# the end"),
    "joined files": lines(HEADER, *ROWS[:9], HEADER, *ROWS[9:]),
    "index column": lines(f",{HEADER}", *(f"{n},{row}" for n, row in enumerate(ROWS))),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "note over two lines": lines(f"{HEADER},note", *(f'{row},"a,\nb"' for row in ROWS)),
    "ids as floats": re.sub(r"^(0\.4,\d)", r"\1.0", CLEAN, flags=re.MULTILINE),
    "other names": long_table(PATHS, "Time (s),trackId,Pos X [m],Pos Y [m]"),
    "millimetres": long_table(PATHS * 1000, "t,person,x_mm,y_mm"),
    "velocities and a robot": lines(
        f"{HEADER},vx,vy,vel_x,vel_y,robot_x,robot_y", *(f"{row},1,2,3,4,5,6" for row in ROWS)
    ),
    "nanoseconds": long_table(PATHS, time=lambda k: str(EPOCH + 1 + k * 400_000_000)),
    "nanoseconds as floats": long_table(PATHS, time=lambda k: repr(float(EPOCH + k * 4e8))),
    **{
        f"thousands set off by {mark!r}": long_table(
            PATHS, time=lambda k, mark=mark: f'"{EPOCH + k * 400_000_000:,}"'.replace(",", mark)
        )
        for mark in ", \u202f"
    },
    "accents composed or not": re.sub(r",1,", ",Zo\u00eb,", CLEAN.replace(",1,", ",Zoe\u0308,", 1)),
    "nanoseconds from zero": long_table(PATHS, time=lambda k: str(k * 400_000_000)),
    "milliseconds of a date": long_table(PATHS, time=lambda k: str(EPOCH // 10**6 + k * 400)),
    "named milliseconds": long_table(PATHS, "time_ms,id,x,y", lambda k: str(k * 400)),
    "seconds and nanoseconds": long_table(
        PATHS, "sec,nanosec,id,x,y", lambda k: "{},{}".format(*divmod(k * 400_000_000, 10**9))
    ),
    "ISO dates across a change of zone": long_table(
        PATHS,
        time=lambda k: (
            (NOON + timedelta(seconds=0.4 * k))
            .astimezone(timezone(timedelta(hours=1 + (k > 4))))
            .isoformat()
        ),
    ),
    "wide": lines(
        "stamp,robot_x,robot_y,x1,y1,x2,y2,x3,y3,x4,y4",
        *(f"{0.4 * k:.1f},0,{k},{','.join(map(str, at.ravel()))}" for k, at in enumerate(PATHS)),
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_table_as_people_save_it_gives_the_clean_result(read, form):
    assert read(SAVED[form]).scores == by_hand(PATHS)


FRAMES = long_table(PATHS, "frame,id,x,y", lambda k: str(10 * k))
SWAPPED = re.sub(r"^(\d+),(\d+)", r"\2,\1", FRAMES.partition("\n")[2], flags=re.MULTILINE)
AMBIGUOUS = {
    "frames": (FRAMES, "--fps", {"fps": 25}),
    "frames with no header": (FRAMES.partition("\n")[2], "--fps", {"fps": 25}),
    "whole times": (
        long_table(PATHS, time=lambda k: str(400 * k)),
        "--time-unit",
        {"time_unit": "ms"},
    ),
    "pixels": (long_table(PATHS * 50, "t,id,x_px,y_px"), "--scale", {"scale": 0.02}),
    "unknown names": (
        long_table(PATHS, "Zeit,Wer,Ost,Nord"),
        "--columns",
        {"columns": "time=zeit,id=2,x=Ost,y=Nord"},
    ),
    "unknown id": (long_table(PATHS, "t,wer,x,y"), "--columns id=", {"columns": "id=wer"}),
    "id before frame": (SWAPPED, "--columns id,frame", {"columns": "id,frame,x,y", "fps": 25}),
    "two x": (
        lines("t,id,x_est,y_est,x_pos", *(f"{row},0" for row in ROWS)),
        "--columns x=",
        {"columns": "x=x_est"},
    ),
    "many columns with no header": (
        lines(*(f"9,9,{row}" for row in ROWS)),
        "--columns",
        {"columns": "_,_,time,id,x,y"},
    ),
}


@pytest.mark.parametrize("form", AMBIGUOUS)
def test_ambiguous_table_names_the_flag_that_settles_it(read, form):
    text, flag, values = AMBIGUOUS[form]
    with pytest.raises(BadInput, match=flag):
        read(text)
    assert read(text, **values).scores == by_hand(PATHS)


def test_comma_that_may_separate_thousands_is_not_guessed(read):
    paths = (PATHS + 2).round(3)
    rows = (
        f"{k * 10}\t{a}\t{x:.3f}\t{y:.3f}" for k in range(11) for a, (x, y) in enumerate(paths[k])
    )
    text = lines(*rows).replace(".", ",")
    with pytest.raises(BadInput, match="--decimal comma"):
        read(text, fps=25)
    assert read(text, fps=25, decimal="comma").scores == by_hand(paths)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (random.Random(1).randbytes(5000), "neither a bag nor"),
        (b"PK\x03\x04" + bytes(99), "save it as CSV"),
        ("Dear reader,\nthis is prose.\n", "neither a bag nor"),
        (with_cell(7, 2, "oops"), "line 7, column x: 'oops' is not a number"),
        (with_cell(2, 3, "inf"), "line 2, column y: 'inf'"),
        (with_cell(2, 2, "oops").partition("\n")[2], "line 1, column 3: 'oops'"),
        (with_cell(9, 2, "1e30"), "line 9, column x: it is out of all range"),
        (with_cell(9, 2, '"1,234"'), "line 9, column x: '1,234' has another decimal mark"),
        (with_cell(5, 0, "01/02/2024 10:00"), "line 5, column time.*ISO date"),
        (with_cell(5, 0, "1e19"), "out of range"),
        (with_cell(5, 2, "1,5"), "line 5 has 5 cells"),
        (with_cell(5, 2, '"1.5'), "line 5 opens a quote"),
        (with_cell(5, 2, "").replace(",", " "), "line 5 has 3 cells"),
        (with_cell(9, 2, "1.234.567"), "has another decimal mark than the rest, or separates"),
        ("t,x1,y1,x2\n0.1,1,2,3\n", "column x2 lacks its x or y"),
        (CLEAN + "0.0,1,50,50\n", "lines 2 and 46 put one agent in two places"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_unreadable_table_names_the_file_and_the_row(read, content, cause):
    with pytest.raises(BadInput, match=f"walk.csv: .*{cause}"):
        read(content)


def test_height_counts_unless_dim_says_otherwise(read):
    paths = walks(4, 11, step=0.4, dim=3).round(4)
    text = long_table(paths, "t,id,x,y,z")
    assert read(text).scores == by_hand(paths)
    assert read(long_table(paths, "")).scores == by_hand(paths)
    assert read(text, dim=2).scores == by_hand(paths[..., :2])
    with pytest.raises(BadInput, match="no z column"):
        read(CLEAN, dim=3)


def test_vehicles_that_share_ids_with_people_are_left_out(read):
    cars = (f"{0.4 * k:.1f},1,{k * k},0,Car" for k in range(11))
    text = lines(f"{HEADER},class", *(f"{row},ped" for row in ROWS), *cars)
    assert read(text).scores == by_hand(PATHS)
    assert "11 rows are left out as a robot's or a vehicle's, by car" in warnings_of(read(text))
    with pytest.raises(BadInput, match="--labels all"):
        read(CLEAN, "scene_veh.csv")
    assert read(CLEAN, "scene_veh.csv", labels="all").scores == by_hand(PATHS)
    assert read(CLEAN, ego_id="1").scores == by_hand(PATHS[:, 1:])


def test_missing_and_repeated_rows_are_counted(read):
    result = read(with_cell(45, 2, "NaN") + ROWS[0] + "\n")
    assert result.scores == by_hand(PATHS)
    assert "1 rows lack a time, an id or a position" in warnings_of(result)
    assert "1 rows repeat" in warnings_of(result)


def test_ids_that_look_alike_get_a_warning(read):
    text = CLEAN.replace(",1,", ",ann.,", 1).replace(",1,", ",Ann,")
    assert "'Ann' and 'ann.' are taken for two agents" in warnings_of(read(text))
    assert "not UTF-8" in warnings_of(read(CLEAN.replace(",1,", ",Zoë,").encode("cp1252")))


def test_short_and_broken_tracks_are_counted_and_no_gap_is_bridged(read):
    broken = (f"{t},9,{t * t},0" for t in (0, 0.4, 0.8, 3.2, 3.6, 4.0))
    result = read(CLEAN + lines("0.0,8,0,0", "0.4,8,1,0", *broken))
    assert result.scores == by_hand(PATHS)
    assert result.certificate.excluded == {
        "the track is too short": 1,
        "the track has gaps longer than max_gap": 1,
    }


def test_uneven_rates_are_resampled_from_the_first_sample(read):
    times = 7.3 + np.append(0, np.cumsum(np.random.default_rng(0).uniform(0.01, 0.02, 300)))
    rows = (f"{t:.9f},{a},{a * (t - 7.3) ** 2 / 2:.9f},{t}" for t in times for a in (1, 2))
    # Under an acceleration a, the error after n steps is a dt² n (n + 1) / 2.
    assert read(lines(HEADER, *rows)).scores == pytest.approx([5.76, 11.52], abs=2e-3)


@pytest.mark.parametrize(("scale", "words"), [(8, "usually move at"), (0.01, "seldom exceed")])
def test_speeds_in_a_wrong_unit_get_a_warning(read, scale, words):
    assert words in warnings_of(read(long_table(PATHS * scale)))
    assert "m/s" not in warnings_of(read(CLEAN))


def test_each_run_of_a_table_starts_anew(read):
    other = walks(4, 11, seed=1, step=0.4).round(4)
    second = long_table(other).splitlines()[1:]
    text = lines(f"{HEADER},trial", *(f"{r},1" for r in ROWS), *(f"{r},2" for r in second))
    assert read(text).scores == by_hand(np.concatenate([PATHS, other], axis=1))
    assert read(text, per="file", dt=0.4).certificate.rollouts == 2


def test_times_with_nobody_are_no_gap_but_a_hole_in_a_track_is(read):
    later = long_table(PATHS, "", lambda k: f"{20 + 0.4 * k:.1f}")
    newcomers = re.sub(r"^([\d.]+),", r"\1,new", later, flags=re.MULTILINE)
    excluded = read(CLEAN + newcomers, window=2).certificate.excluded
    assert excluded["nobody was in view"] == 7
    assert "the agents' data has a gap" not in excluded
    assert "the agents' data has a gap" in read(CLEAN + later, window=2).certificate.excluded


def test_agents_with_stamps_of_their_own_are_seen_together(read):
    stamps = ((k / 10 + agent / 37, agent) for k in range(60) for agent in range(3))
    result = read(lines(HEADER, *(f"{t:.6f},{a},{t:.6f},{a / 4}" for t, a in stamps)), window=1)
    assert [rollout.agents for rollout in result.rollouts[1:5]] == [3] * 4
    assert result.scores[1:] == pytest.approx([0] * 4, abs=1e-5)


def test_sizes_beyond_the_limits_are_refused(read, monkeypatch):
    with pytest.raises(BadInput, match="2001 agents at once; the limit is 2000"):
        read(long_table(walks(2001, 2)), per="window")
    with pytest.raises(BadInput, match="agents × horizon is 101000"):
        read(long_table(walks(101, 2)), per="window", horizon=1000)
    with pytest.raises(BadInput, match="dt × horizon"):
        read(CLEAN, dt=60, horizon=1000)
    with pytest.raises(BadInput, match="frames; the limit"):
        read(CLEAN + "500.0,9,0,0\n", per="window", max_gap=1e-6)
    with pytest.raises(InsufficientData):  # a stamp years away is not resampled towards
        read(lines(HEADER, "0.0,1,0,0", "0.4,1,1,0", "1e8,1,2,0"), dt=0.001, time_unit="s")
    monkeypatch.setattr(table, "MAX_SAMPLES", 40)
    with pytest.raises(BadInput, match="over 40 positions"):
        read(CLEAN)


@pytest.mark.parametrize(
    ("path", "fps", "rollouts", "rank", "quantile"),
    [
        ("eth_ucy/crowds_zara01.txt", 25, 148, 140, 1.436787),
        ("eth_ucy/biwi_hotel.txt", 25, 286, 266, 1.436941),
        ("navwareset/tracks", None, 54, 53, 3.12198),
        ("citr", 29.97, 32, 32, 2.21937),
    ],
)
def test_public_tables_give_their_known_quantiles(shared_data, path, fps, rollouts, rank, quantile):
    found = calibrate_recordings([shared_data / "tables" / path], {"fps": fps}).certificate
    assert (found.rollouts, found.rank, found.scope) == (rollouts, rank, "per_agent")
    assert found.radius == found.quantile == pytest.approx(quantile, abs=5e-6)
