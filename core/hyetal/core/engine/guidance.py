"""How the guides of a call were followed, in figures and in words."""

import bisect
from dataclasses import dataclass, replace
from enum import IntEnum

_MOST_SITES = 200
_TRUSTS = (0.5, 0.75, 0.9)
_HOW_FAR = (
    ("hardly", "the hours are mostly drawn by chance, so use many members or a nearer guide"),
    ("loosely", "the part of the day is mostly right, but peaks may be several hours off"),
    ("fairly well", "most peaks are within two hours, though their height is uncertain"),
    ("closely", "most peaks are within an hour"),
)


class TrustBasis(IntEnum):
    MEASURED = 1
    STATED = 2
    DISTANCE = 3
    ASSUMED = 4


@dataclass(frozen=True)
class GuideUse:
    name: str
    trust: float
    basis: TrustBasis
    weight: float
    wet_days: int


@dataclass(frozen=True)
class SiteGuidance:
    site: str
    input_member: str
    trust: float = 0.0
    guided_share: float = 0.0
    kept_share: float = 0.0
    guides: tuple[GuideUse, ...] = ()
    better_shift_hours: int | None = None
    description: str = ""

    @property
    def who(self) -> str:
        return f"the site {self.site!r}" if self.site else "the site"


@dataclass(frozen=True)
class Guidance:
    sites: tuple[SiteGuidance, ...] = ()
    closely: int = 0
    fairly: int = 0
    loosely: int = 0
    hardly: int = 0

    @classmethod
    def of(cls, sites: list[SiteGuidance]) -> "Guidance":
        levels = [bisect.bisect(_TRUSTS, site.trust) for site in sites]
        described = tuple(replace(site, description=_description(site)) for site in sites[:_MOST_SITES])
        return cls(described, *(levels.count(level) for level in (3, 2, 1, 0)))


def _description(site: SiteGuidance) -> str:
    used = [guide for guide in site.guides if guide.weight >= 0.01]
    if not used:
        return f"{site.who} has no guide that agrees with its totals, so its hours are drawn by chance"
    best = used[0]
    name = repr(best.name) if best.name else "its guide"
    whom = name if len(used) == 1 else f"{len(used)} guides, {name} most,"
    basis = {
        TrustBasis.MEASURED: f"measured on {best.wet_days:,} wet days",
        TrustBasis.STATED: "as stated",
        TrustBasis.DISTANCE: "from the distance, since the totals are too few",
        TrustBasis.ASSUMED: "assumed, since the totals are too few",
    }[best.basis]
    how_far, meaning = _HOW_FAR[bisect.bisect(_TRUSTS, site.trust)]
    text = f"{site.who} follows {whom} {how_far} (trust {site.trust:.2f}, {basis}): {meaning}"
    if site.kept_share:
        text += f"; {site.kept_share:.0%} of its rain comes back unchanged from its own record"
    if site.guided_share < 0.95:
        text += f"; the guides have values for only {site.guided_share:.0%} of its rain"
    return text


def warnings_of(sites: list[SiteGuidance], starts: list[int]) -> list[str]:
    """`starts` are the minutes after midnight at which each site's totals begin, by their own clock."""

    def others(count: int) -> str:
        return f" (and {count - 1:,} more)" * (count > 1)

    found = []
    if shifted := [(site, start) for site, start in zip(sites, starts, strict=True) if site.better_shift_hours]:
        site, start = sorted(shifted, key=lambda each: each[0].better_shift_hours or 0)[len(shifted) // 2]
        hours = site.better_shift_hours or 0
        days, minutes = divmod(start + 60 * hours, 1440)
        day = {0: "", 1: " of the next day", -1: " of the day before"}.get(days, f", {days:+d} days")
        clock = f"{minutes // 60:02d}:{minutes % 60:02d}"
        found.append(
            f"the totals of {site.who}{others(len(shifted))} agree much better with the guide if they start "
            f"{abs(hours)} hours {'later' if hours > 0 else 'earlier'}, at about {clock}{day}; they "
            "were split as given, so check when the gauge's day begins, and the zones and stamps of both"
        )
    if assumed := [site for site in sites if site.guides and site.guides[0].basis == TrustBasis.ASSUMED]:
        found.append(
            f"the totals of {assumed[0].who}{others(len(assumed))} are too few to tell how far to trust the guides, so "
            "they are followed with caution; give the coordinates of both, or state the trust"
        )
    if unguided := [site for site in sites if not site.guided_share]:
        found.append(f"{unguided[0].who}{others(len(unguided))} has no guide that agrees with its totals")
    return found
