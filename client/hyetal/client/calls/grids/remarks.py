"""What the tiles' summaries say, as one summary."""

import re
from collections import Counter

from hyetal.core.engine.tally import Tally
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.wire.summaries import read_tally, summary_message

_AT_SEA = re.compile(r"latitude \S+ longitude \S+ is (over .*?)(?:, as are (\d+) more places)?(, so that .*)")


class Remarks:
    def __init__(self) -> None:
        self._tally = Tally()
        self._warnings: set[str] = set()
        self._at_sea: Counter[str] = Counter()

    def add(self, summary: pb.StreamSummary) -> None:
        tally = read_tally(summary)
        self._tally.add(tally)
        for warning in set(summary.warnings) - set(tally.warnings()):  # those are worded anew for the whole grid
            if match := _AT_SEA.fullmatch(warning):
                self._at_sea[f"of the cells lie {match[1]}{match[3]}"] += 1 + int(match[2] or 0)
            else:
                self._warnings.add(warning)

    def summary(self) -> pb.StreamSummary:
        """The same in whatever order the tiles were finished."""
        at_sea = [f"{count:,} {words}" for words, count in self._at_sea.items()]
        return summary_message(self._tally, sorted([*self._warnings, *at_sea]))
