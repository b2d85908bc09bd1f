# The keys of package.xml that rosdep's own index lacks. They are asked for on Humble only.
python3-osqp-pip:
  debian:
    pip:
      packages: [osqp]
  ubuntu:
    pip:
      packages: [osqp]
python3-threadpoolctl:
  debian: [python3-threadpoolctl]
  ubuntu: [python3-threadpoolctl]
