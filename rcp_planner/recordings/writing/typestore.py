"""The standard message types and this package's own, as `rosbags` knows them."""

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from rcp_planner.files import share_path


@cache
def typestore() -> Typestore:
    """One store for the process; do not register other types in it."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for file in share_path("msg").glob("*.msg"):
        store.register(get_types_from_msg(file.read_text(), f"rcp_planner/msg/{file.stem}"))
    return store
