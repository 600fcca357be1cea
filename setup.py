"""Only the list of packages, since pyproject.toml cannot both find some and map others."""

from setuptools import find_packages, setup

DATA = {"virtualneuron.hoc": "hoc", "virtualneuron.mod": "mod"}
setup(
    packages=[*find_packages(include=["virtualneuron*"]), *DATA],
    package_dir={"virtualneuron": "virtualneuron", **DATA},
)
