"""Keep a simulation's traffic on this machine, and away from any robot that runs on it."""

import os
import random
import socket

from rcp_planner.errors import RunFailed

DOMAINS = range(215, 233)  # above Linux's ephemeral ports, and seldom chosen by people
_claims: dict[int, socket.socket] = {}


def claim_domain() -> int:
    """A ROS domain id that nobody on this machine uses. It is ours until this process ends."""
    for domain in random.sample(DOMAINS, len(DOMAINS)):
        base = 7400 + 250 * domain  # RTPS: base + 10 is the first participant's; + 5 is nobody's
        claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", base + 5))
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", base + 10))
        except OSError:
            claim.close()
        else:
            _claims[domain] = claim
            return domain
    raise RunFailed("no ROS domain from 215 to 232 is free; give one with domain:=N")


def release_domain(domain: int) -> None:
    """Give a claimed domain up early."""
    _claims.pop(domain).close()


def local_environment(domain: int) -> dict[str, str]:
    """The variables that confine ROS and Gazebo to loopback, in `domain`."""
    variables = {
        "ROS_DOMAIN_ID": str(domain),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
    transport = {"IP": "127.0.0.1", "PARTITION": f"rcp_planner_{domain}", "RELAY": ""}
    for prefix in ("GZ", "IGN"):  # Fortress reads only the second
        variables |= {f"{prefix}_{name}": value for name, value in transport.items()}
    if os.environ.get("ROS_DISTRO") == "humble":  # later ones warn that it is deprecated
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables
