"""The floors as data: their walls, the routes of the robot, and who walks where."""
