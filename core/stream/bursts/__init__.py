"""Notices, post by post, that many accounts have begun to talk of something unusual.

    words      terms and accounts as hashes, so that nothing here holds text
    voices     the latest posts that count as evidence, and the usual rate of each word
    surge      whether one word is far above its usual rate, with other words beside it
    likeness   how much a surge resembles each known burst
    burst      the surges of one event, and whether it is news or a habit
    sources    the posts behind a surge, and the last doubts that only they can settle
    lookout    takes each post through those steps, and says when an event breaks

Rates are shares of the posts, and not counts in a second. So one set of thresholds serves a
firehose and a small site, by day and by night.
"""
