import pytest


@pytest.fixture
def compiler(needs):
    needs("c++", "make")
