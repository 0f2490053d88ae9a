"""The table of profiles in docs/air-format.md, and the limits of a custom one."""

from dataclasses import dataclass

POLYNOMIALS = dict(
    enumerate(
        [0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443, 0x8003, 0x1100B], 2
    )
)


@dataclass(frozen=True)
class Profile:
    """A row of the table of profiles, under the page's symbols."""

    N: int
    m: int
    n: int
    k: int
    P: int
    users: int = 1
    # Whether each user's atoms begin N after the last one's, as in s36, and not n·q after.
    row_per_user: bool = False

    @property
    def b(self) -> int:
        """Bits in a word."""
        return self.k * self.m

    @property
    def q(self) -> int:
        """Atoms in a section."""
        return 1 << self.m


PROFILES = {
    "u36": Profile(149, 12, 5, 3, 1),
    "u36-long": Profile(257, 12, 7, 3, 1),
    "u36-taps4": Profile(293, 12, 5, 3, 4),
    "u65": Profile(257, 13, 7, 5, 1),
    "u98": Profile(389, 14, 9, 7, 1),
    "u98-long": Profile(431, 14, 11, 7, 1),
    "s36": Profile(257, 4, 15, 9, 1, 257, row_per_user=True),
    "s36-q512": Profile(149, 9, 4, 4, 1, 10),
    "s35-q128": Profile(149, 7, 5, 5, 1, 34),
    "s36-q64": Profile(149, 6, 6, 6, 1, 57),
    "s35-q32": Profile(149, 5, 7, 7, 1, 99),
    "s36-q16": Profile(149, 4, 9, 9, 1, 154),
}


def parse_profile(text: str) -> Profile:
    """A named profile, or a custom one as N,m,n,k,P or N,m,n,k,P,users."""
    if text in PROFILES:
        return PROFILES[text]
    fields = text.split(",")
    if len(fields) not in (5, 6) or not all(field.isdecimal() for field in fields):
        raise ValueError(f"there is no profile {text!r}; give N,m,n,k,P[,users] or one of {', '.join(PROFILES)}")
    size, m, n, k, guard, users = [*map(int, fields), 1][:6]
    profile = Profile(size, m, n, k, guard, users)
    is_valid = (
        5 <= size <= 1021
        and all(size % divisor for divisor in range(2, size))
        and m in POLYNOMIALS
        and 1 <= k <= n <= min(32, profile.q - 1)
        and 1 <= guard <= min(16, size - 1)
        and 16 <= profile.b <= 128
        and (n - k) * m <= 128
        and 0 < guard * users * n * profile.q <= size**2
    )
    if not is_valid:
        raise ValueError(f"{text} is outside the limits of a custom profile; see docs/air-format.md")
    return profile
