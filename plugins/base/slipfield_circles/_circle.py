"""A slip circle, as a study gives it."""

from __future__ import annotations

import attrs

from slipfield import check_options, option


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Circle:
    """A slip circle."""

    x: float = attrs.field(metadata=option("The centre's x", unit="m", minimum=-1e9, maximum=1e9))
    y: float = attrs.field(metadata=option("The centre's y", unit="m", minimum=-1e9, maximum=1e9))
    radius: float = attrs.field(metadata=option("The radius", unit="m", above=0, maximum=1e7))
