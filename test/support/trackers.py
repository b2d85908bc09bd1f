"""Messages of the camera, leg and marker trackers: the fields that we read, at their paths."""

from types import SimpleNamespace as Fields

from support.recordings import EPOCH, header, message

MARKER = "visualization_msgs/msg/Marker"
CYLINDER, SPHERE, SPHERE_LIST, LINE_LIST, TEXT = 3, 2, 7, 5, 9


def point(x=0.0, y=0.0, z=0.0):
    return Fields(x=x, y=y, z=z)


def hypothesis(label, score=0.9, at=(0, 0, 0)):
    pose = Fields(pose=Fields(position=point(*at)))
    return Fields(hypothesis=Fields(class_id=label, score=score), pose=pose)


def detection(centre, *results, frame="", name=""):
    box = Fields(center=Fields(position=point(*centre)))
    return Fields(header=header(0, frame), results=list(results), bbox=box, id=name)


def detections(*items, frame="map", stamp=EPOCH):
    return Fields(header=header(stamp, frame), detections=list(items))


def yolo(at, frame="base_link", label="person", score=0.9, name="4"):
    box = Fields(center=Fields(position=point(*at)), frame_id=frame)
    return Fields(class_name=label, score=score, id=name, bbox3d=box)


def zed(*objects, frame="zed_left_camera_frame"):
    items = [
        Fields(label=label, label_id=number, confidence=confidence, position=list(at))
        for number, (label, confidence, at) in enumerate(objects)
    ]
    return Fields(header=header(EPOCH, frame), objects=items)


def marker(at, kind=CYLINDER, ns="body", number=1, frame="map", stamp=EPOCH, **fields):
    named = {"ns": ns, "id": number, "type": kind, **fields}
    return message(MARKER, header=header(stamp, frame), pose__position=at, **named)


def markers(*items):
    return message(f"{MARKER}Array", markers=list(items))
