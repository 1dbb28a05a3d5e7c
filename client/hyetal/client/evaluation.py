"""The result of Evaluate, as tables."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hyetal.client.options import plain
from hyetal.v1 import evaluation_pb2 as pb


@dataclass(frozen=True, repr=False)
class Evaluation:
    """`message` is the `hyetal.v1.Evaluation` itself."""

    message: pb.Evaluation

    def to_dict(self) -> dict[str, Any]:
        return plain(self.message)

    @property
    def statistics(self) -> pd.DataFrame:
        """Indexed by name, scale and month; month 0 is the whole year."""
        rows = [row | row.pop("value") for row in map(plain, self.message.statistics)]
        return (
            pd.DataFrame(rows).drop(columns="value", errors="ignore").set_index(["name", "scale", "month"]).sort_index()
        )
