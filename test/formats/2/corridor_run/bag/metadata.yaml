rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1
  duration:
    nanoseconds: 114000000598
  message_count: 2797
  topics_with_message_count:
  - topic_metadata:
      name: /radius
      type: rcp_planner/msg/Radius
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 0, sec: 0}\n  depth: 1\n  durability: 1\n  history: 1\n  lifespan:\
        \ {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec:\
        \ 0, sec: 0}\n  reliability: 1"
      type_description_hash: ''
    message_count: 1
  - topic_metadata:
      name: /score
      type: rcp_planner/msg/RolloutScore
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 0, sec: 0}\n  depth: 100\n  durability: 2\n  history: 1\n  lifespan:\
        \ {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec:\
        \ 0, sec: 0}\n  reliability: 1"
      type_description_hash: ''
    message_count: 2
  - topic_metadata:
      name: /predicted_tubes
      type: rcp_planner/msg/PredictedTubes
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 0, sec: 0}\n  depth: 100\n  durability: 2\n  history: 1\n  lifespan:\
        \ {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec:\
        \ 0, sec: 0}\n  reliability: 1"
      type_description_hash: ''
    message_count: 325
  - topic_metadata:
      name: /rollout
      type: rcp_planner/msg/RolloutEvent
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 0, sec: 0}\n  depth: 100\n  durability: 2\n  history: 1\n  lifespan:\
        \ {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec:\
        \ 0, sec: 0}\n  reliability: 1"
      type_description_hash: ''
    message_count: 0
  - topic_metadata:
      name: /filter_status
      type: rcp_planner/msg/FilterStatus
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 0, sec: 0}\n  depth: 100\n  durability: 2\n  history: 1\n  lifespan:\
        \ {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec:\
        \ 0, sec: 0}\n  reliability: 1"
      type_description_hash: ''
    message_count: 1031
  - topic_metadata:
      name: /odom
      type: nav_msgs/msg/Odometry
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 0, sec: 0}\n  depth: 100\n  durability: 2\n  history: 1\n  lifespan:\
        \ {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec:\
        \ 0, sec: 0}\n  reliability: 1"
      type_description_hash: ''
    message_count: 350
  - topic_metadata:
      name: /agents
      type: rcp_planner/msg/AgentArray
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 0, sec: 0}\n  depth: 100\n  durability: 2\n  history: 1\n  lifespan:\
        \ {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec:\
        \ 0, sec: 0}\n  reliability: 1"
      type_description_hash: ''
    message_count: 140
  - topic_metadata:
      name: /cmd_vel_nominal
      type: geometry_msgs/msg/Twist
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 0, sec: 0}\n  depth: 100\n  durability: 2\n  history: 1\n  lifespan:\
        \ {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec:\
        \ 0, sec: 0}\n  reliability: 1"
      type_description_hash: ''
    message_count: 301
  - topic_metadata:
      name: /cmd_vel
      type: geometry_msgs/msg/Twist
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 0, sec: 0}\n  depth: 100\n  durability: 2\n  history: 1\n  lifespan:\
        \ {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec:\
        \ 0, sec: 0}\n  reliability: 1"
      type_description_hash: ''
    message_count: 647
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - part_000000.mcap
  files:
  - path: part_000000.mcap
    starting_time:
      nanoseconds_since_epoch: 1
    duration:
      nanoseconds: 114000000598
    message_count: 2797
  custom_data:
    rcp_planner_parts_1: '[[0, 1, 114000000599, {"/radius": 1, "/predicted_tubes":
      325, "/filter_status": 1031, "/odom": 350, "/cmd_vel": 647, "/agents": 140,
      "/cmd_vel_nominal": 301, "/score": 2}]]'
  ros_distro: ''
