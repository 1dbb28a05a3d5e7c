"""How many random requests a test sends: few by default, and many where FUZZING=long, as in `make test-fuzz`."""

import os

import pytest
from hypothesis import settings


def run_length(long):
    return long if os.environ.get("FUZZING") == "long" else long // 4


def random_requests(long):
    """For a Hypothesis test that calls the server. Its explicit examples always run."""
    return lambda test: pytest.mark.fuzz(settings(max_examples=run_length(long))(test))
