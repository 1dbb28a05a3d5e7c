"""Reading a file that is given by its content."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from hyetal.client import read_file
from plain_tables import DAYS, RAIN


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        (tmp_path / "rain").write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rain = read_file(tmp_path / "rain", **options)
        return rain, " | ".join(str(each.message) for each in caught)

    return from_content


@pytest.fixture
def check(read):
    def reads_as(content, options=None, depths=RAIN, start=DAYS[0], step="24h", warning=""):
        rain, said = read(content, **options or {})
        np.testing.assert_allclose(rain.to_numpy().T.squeeze(), depths, atol=1e-6)
        assert list(map(str, rain.index)) == list(map(str, pd.date_range(start, periods=len(rain), freq=step)))
        assert re.search(warning, said) if warning else not said, said

    return reads_as
