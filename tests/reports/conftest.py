from functools import cache

import pytest

from tests.reports.jobs import solve


@pytest.fixture(scope="session")
def solved():
    """`solved(method)` gives a real result and its site, in which every name looks like markup or a formula."""
    return cache(solve)
