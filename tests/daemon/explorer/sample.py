"""A 7-clique with a tail, joined by one edge to a 5-clique whose ids are markup."""

import json
from itertools import combinations

MARKUP = [
    "<img src=x onerror=alert(1)>",
    "</script><script>alert(2)</script>",
    "<!--<script>",
    "$script &amp; \u2028",
]
BIG = ["ana", "bo", "cy", "dee", "eli", "flo", "gus"]
SMALL = ["hal", *MARKUP]


def lines(edges):
    return "".join(json.dumps({"u": u, "v": v}) + "\n" for u, v in edges)


FIRST = [*combinations(SMALL, 2)]
EDGES = [*FIRST, *combinations(BIG, 2), ("gus", "hal"), ("ana", "banana"), ("banana", "zed")]
