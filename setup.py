"""The pip install. A ROS workspace builds with CMakeLists.txt instead."""

import shutil
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

# Shipped as rcp_planner/share: enough to read our bags and to generate the messages on first use.
SHARED = ("CMakeLists.txt", "package.xml", "config", "msg", "resource")


class BuildWithShare(build_py):
    def run(self) -> None:
        super().run()
        share = Path(self.build_lib, "rcp_planner", "share")
        shutil.rmtree(share, ignore_errors=True)
        share.mkdir(parents=True)
        for name in SHARED:
            (shutil.copytree if Path(name).is_dir() else shutil.copy)(name, share / name)


def requirements(name: str) -> list[str]:
    lines = Path("requirements", f"{name}.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


setup(
    packages=find_packages(include=["rcp_planner*"]),
    package_data={"rcp_planner": ["py.typed"]},
    cmdclass={"build_py": BuildWithShare},
    install_requires=requirements("core"),
    extras_require={
        "ros": requirements("kilted"),
        "fast": ["daqp>=0.6"],
        "parquet": ["pyarrow>=8"],
        "dask": ["dask[distributed]>=2024.1"],
        "orca": ["pyrvo>=0.4.3"],
        "crazyflie": ["rotorpy>=3.0"],
    },
)
