"""The printed tables of Griffiths, Huang & Fenton (2009). Each column runs over COVS."""

COVS = tuple(round(0.1 * step, 1) for step in range(1, 16))


def _column(thousandths: str) -> tuple[float, ...]:
    return tuple(int(value) / 1000 for value in thousandths.split())


TABLE_1 = {
    1.25: _column("14 152 270 350 407 450 485 514 538 559 577 593 607 620 632"),
    1.47: _column("0 32 122 209 281 338 384 422 454 481 505 525 544 560 574"),
    1.70: _column("0 4 48 118 187 248 300 343 381 412 440 464 485 504 521"),
}
"""pf by FS."""

TABLE_2 = {15.73: 1.25, 18.5: 1.47, 21.4: 1.70, 15: 1.47, 26: 1.47}
"""FS by the mean cohesion in kPa, which tells the five slopes apart."""

TABLE_3 = (0.2750, 0.6892, 1.0396)
"""The β that the text gives for the three 2:1 slopes at v = 0.5."""

TABLE_4 = {
    15.73: _column("7 124 231 331 392 438 479 513 546 571 585 608 622 639 650"),
    18.5: _column("0 15 91 167 245 319 363 409 441 475 509 527 549 569 588"),
    21.4: _column("0 1 29 89 149 216 274 322 360 399 430 462 479 508 523"),
    15: _column("0 18 85 166 247 318 363 410 441 475 500 527 548 568 586"),
    26: _column("0 17 91 169 248 321 365 408 442 475 509 527 548 568 587"),
}
"""pf by the mean cohesion."""

TABLE_5 = {
    0: _column("0 4 51 118 199 282 334 389 428 469 512 533 560 584 607"),
    -0.5: _column("0 0 10 47 116 208 272 345 399 457 516 547 584 618 649"),
}
"""pf by ρ. The column for ρ = 0.5 repeats Table 4."""
