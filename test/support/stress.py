"""Floods and stalls, for the tests and the benchmark.

Run as `stress.py TOPIC RATE SECONDS`, it sends 100 transforms a message, among them the pose of
`odom` in `map`, 10 m along x.
"""

import signal
import sys
import time


def flood(lab, topic="/tf", rate=1000, seconds=30):
    return lab.start(sys.executable, __file__, topic, rate, seconds)


def stop_delay(robot):
    """Seconds from the controller's last command until the filter sends a stop that lasts.

    The flood may starve another input meanwhile. That gives a stop too.
    """
    robot.silent.clear()
    robot.status("passed")
    index = len(robot.heard["filter_status"])
    robot.silent.add("cmd_vel_nominal")
    robot.status("stopped", since=index)
    time.sleep(0.7)
    robot.status("stopped")
    statuses = robot.heard["filter_status"]
    moving = max(i for i, status in enumerate(statuses) if status.status != "stopped")
    stamp = statuses[moving + 1].header.stamp
    return (stamp.sec * 10**9 + stamp.nanosec - robot.last["cmd_vel_nominal"]) / 1e9


def old_commands(robot, process, seconds, phase=0.0):
    """Freeze the filter `phase` seconds after a status, and let the controller die meanwhile.

    Gives two counts of moving commands that come afterwards: those that the filter decided on after
    it woke, and any that it was in the middle of sending.
    """
    robot.silent.clear()
    robot.status("passed")
    time.sleep(phase)
    process.send_signal(signal.SIGSTOP)
    try:
        time.sleep(0.1)
        robot.silent.add("cmd_vel_nominal")
        time.sleep(seconds - 0.1)
        robot.catch_up("cmd_vel")
        index, woken = len(robot.heard["cmd_vel"]), divmod(robot.now(), 10**9)
    finally:
        process.send_signal(signal.SIGCONT)
    for _ in range(10):
        robot.next("cmd_vel")
    sent = sum(command.linear.x != 0 for command in robot.heard["cmd_vel"][index:])
    stamps = (s.header.stamp for s in robot.heard["filter_status"] if any(s.command))
    decided = sum((stamp.sec, stamp.nanosec) >= woken for stamp in stamps)
    return decided, max(0, sent - decided)


def main(topic, rate, seconds):
    import struct

    import rclpy
    from geometry_msgs.msg import TransformStamped
    from rclpy.serialization import serialize_message
    from tf2_msgs.msg import TFMessage

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
    publisher = rclpy.create_node("flood").create_publisher(TFMessage, topic, 100)
    message = TFMessage(transforms=[TransformStamped() for _ in range(100)])
    for number, item in enumerate(message.transforms):
        item.header.stamp.sec = item.header.stamp.nanosec = 0x12345678  # to be found again
        item.header.frame_id, item.child_frame_id = "map", f"link_{number}" if number else "odom"
        item.transform.translation.x = 10.0
    data, blank = serialize_message(message), struct.pack("=ii", 0x12345678, 0x12345678)
    start, sent = time.monotonic(), 0
    while (elapsed := time.monotonic() - start) < seconds:
        time.sleep(max(0.0, sent / rate - elapsed))
        publisher.publish(data.replace(blank, struct.pack("=ii", *divmod(time.time_ns(), 10**9))))
        sent += 1
        if sent % rate == 0:
            print(f"{sent / (time.monotonic() - start):.0f} Hz", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
