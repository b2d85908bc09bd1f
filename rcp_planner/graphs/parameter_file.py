"""Read a ROS parameter file into the one flat set of values that a graph's nodes share."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from rcp_planner.errors import BadInput, unknown_name
from rcp_planner.files import share_path
from rcp_planner.graphs.names import NODES
from rcp_planner.graphs.qos_overrides import flattened

MARKER = "ros__parameters"
PROFILES = ("ground", "drone")
MAX_DEPTH = 20  # of nested namespaces
Section = tuple[tuple[str, ...], dict[str, object]]  # a node's name in parts, and its parameters


class _Loader(yaml.BaseLoader):
    """Leaves every value as text for its setting to convert, and refuses a repeated key."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value in seen:
                raise yaml.MarkedYAMLError(None, None, f"{key.value} is set twice", key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def with_profile(values: Mapping[str, object]) -> dict[str, object]:
    """`values` on top of those that their `profile` stands for. Its name goes no further."""
    own = dict(values)
    if (name := own.pop("profile", None)) is None:
        return own
    if name not in PROFILES:
        raise unknown_name("profile", str(name), PROFILES)
    return read_parameters(share_path("config", "profiles", f"{name}.yaml")) | own


def read_parameters(path: Path, namespace: str = "") -> dict[str, object]:
    """As `read_as_written`, with the values that the file's `profile` stands for."""
    return with_profile(read_as_written(path, namespace))


def read_as_written(path: Path, namespace: str = "") -> dict[str, object]:
    """The parameters under `/**` and under this package's nodes. Other nodes' are passed over.

    A value holds for the whole graph, whichever node it stands under, since a predictor and a
    filter that disagreed on one would make the radius wrong.
    """
    try:
        data = yaml.load(path.read_bytes(), Loader=_Loader)
    except OSError as error:
        raise BadInput(f"cannot read the parameter file {path}: {error.strerror}") from None
    except yaml.reader.ReaderError:
        raise BadInput(f"{path} is not Unicode text; save it as UTF-8") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise BadInput(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None

    sections = _choose(list(_sections(data, (), path)), namespace, path)
    values: dict[str, object] = {}
    for section in sections:
        flat = {k: v for pair in section.items() for k, v in flattened(*pair).items()}
        for name, value in flat.items():
            if values.setdefault(name, value) != value:
                raise BadInput(
                    f"{path} sets {name} to both {values[name]} and {value}; set it once"
                )
    return values


def _choose(found: list[Section], namespace: str, path: Path) -> list[dict[str, object]]:
    if not namespace:  # the file may give it, in a section that holds everywhere
        rooted = (body for name, body in found if _is_ours(name, "", path))
        namespace = next((str(body["namespace"]) for body in rooted if "namespace" in body), "")
    ours = [(name, body) for name, body in found if _is_ours(name, namespace, path)]
    placed = [name for name, _ in found if name[-1] in (*NODES, "**") and set(name[:-1]) - {"**"}]
    if placed and not any(name in placed for name, _ in ours):
        raise BadInput(
            f"{path} sets /{'/'.join(placed[0])}, but the nodes start in /{namespace.strip('/')}; "
            "give that namespace:=, or add a section for this one"
        )
    if not ours:
        raise BadInput(f"{path} has nothing for these nodes; begin it with /**: and {MARKER}:")
    return [body for _, body in ours]


def _sections(data: object, name: tuple[str, ...], path: Path) -> Iterator[Section]:
    if not isinstance(data, dict) or len(name) > MAX_DEPTH:
        where = f"{name[-1]} is not under" if name else "there is no"
        raise BadInput(f"{path}: {where} `{MARKER}:`; check its spelling and the indentation")
    for key, body in data.items():
        if key == MARKER and name and (isinstance(body, dict) or body == ""):
            yield name, body or {}
        else:
            yield from _sections(body, (*name, *filter(None, key.split("/"))), path)


def _is_ours(name: tuple[str, ...], namespace: str, path: Path) -> bool:
    *place, node = name
    if node not in (*NODES, "*", "**"):
        if nearest := get_close_matches(node.lower(), NODES, n=1, cutoff=0.85):
            raise BadInput(f"{path} names the node {node!r}; did you mean {nearest[0]!r}?")
        return False
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    pattern = "".join(wildcards.get(part, "/" + re.escape(part)) for part in place)
    pattern += wildcards["**"] if node == "**" or not place else ""
    return bool(re.fullmatch(pattern, f"/{namespace.strip('/')}".rstrip("/")))
