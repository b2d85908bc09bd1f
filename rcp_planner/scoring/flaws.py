"""Why a rollout is not whole, and what each reason does to a calibration.

| kind        | the rollout                                  | counts                         |
|-------------|----------------------------------------------|--------------------------------|
| `FOREIGN`   | is not of what is being calibrated           | never                          |
| `NO_TEST`   | did not put the tubes to the test            | only if it is known to be bad  |
| any other   | had a contact, or is unfinished and may have | always, as a miss              |

So a reason that is not listed here errs on the safe side.
"""

EARLIER_RADIUS = "it was made under an earlier radius"
OTHER_RADIUS = "the filter was using another radius"
OTHER_PREDICTOR = "it was made with another predictor"
OTHER_SETTINGS = "it was made with other settings"
BEFORE_ALARM = "it was made before the monitor's alarm"
TOO_FEW_WHOLE = "too few in its episode were whole"
TOO_SOON = "it began within `spacing` of the one before"
SKIPPED_MISS = f"{TOO_SOON}, and had a contact or was unfinished"
SPACED_OUT = (TOO_SOON, SKIPPED_MISS)  # these can speak against a radius, though never for it
PARKED = "the robot was parked"
SUSPENDED = "avoidance was suspended"
NOT_DRIVING = "the filter was stopped or silent throughout"
BASE_STILL = "the base did not move as it was told"
NO_START = "it had no start marker"
UNSTAMPED = "the tracker gave no stamps, and tracker_latency is not set"
WEAK_BASE = "the base stopped later than its parameters say"
FOREIGN = frozenset(
    {
        WEAK_BASE,
        EARLIER_RADIUS,
        OTHER_RADIUS,
        OTHER_PREDICTOR,
        OTHER_SETTINGS,
        BEFORE_ALARM,
        TOO_FEW_WHOLE,
        *SPACED_OUT,
        PARKED,
        SUSPENDED,
        NOT_DRIVING,
        BASE_STILL,
        NO_START,
        UNSTAMPED,
    }
)

NOBODY = "nobody was in view"
BYSTANDERS = "everyone in view had long been standing still"
FOLLOWED = "everyone near was behind the robot, or had long kept it company"
NO_PREDICTION = "no prediction was heard in it"
UNCHECKED = "no prediction could be checked"
HALTING = "the filter was stopped for much of it"
RADIUS_CHANGED = "the radius changed during it"
ENDED = "the recording ended during it"
SKIPPED = "the frames lay further apart than the predictions last; raise dt or horizon"
PART_SUSPENDED = "avoidance was suspended for part of it"
DAMAGED = "messages were lost during it"  # in a file, after the event
JUMPED = "time jumped back during it"
SHORT_TRACK = "the track is too short"
BROKEN_TRACK = "the track has gaps longer than max_gap"
NO_TEST = frozenset(
    {
        NOBODY,
        BYSTANDERS,
        FOLLOWED,
        NO_PREDICTION,
        UNCHECKED,
        HALTING,
        SKIPPED,
        RADIUS_CHANGED,
        ENDED,
        PART_SUSPENDED,
        DAMAGED,
        JUMPED,
        SHORT_TRACK,
        BROKEN_TRACK,
    }
)

CONTACT = "the robot moved towards someone within d_min"
GAP = "the agents' data has a gap"
FORGOTTEN = "an agent was hidden for longer than keep_lost, and not avoided; raise keep_lost"
FRAME_CHANGED = "the fixed frame changed during it"
RESTARTED = "the calibrator restarted during it"
CUT_OFF = "the recording ended during a task"


def is_unfinished(flaw: str) -> bool:
    """Whether this flaw is a miss at any radius: a contact, or an end that may have hidden one."""
    return bool(flaw) and flaw not in FOREIGN and flaw not in NO_TEST
