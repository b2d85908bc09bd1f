# The one key of package.xml that rosdep's own index lacks.
python3-osqp-pip:
  debian:
    pip:
      packages: [osqp]
  ubuntu:
    pip:
      packages: [osqp]
