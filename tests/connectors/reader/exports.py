"""The same made-up posts in the shape of each platform, as its documentation gives that."""

from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

START = datetime(2025, 3, 4, 9, tzinfo=UTC)
TEXT = "Glacier road reopens after the rockfall near Lake Orsa"
LINK = "https://example.org/road"
ISO, EPOCH = "2025-03-04T09:00:00.000Z", int(START.timestamp())
TWITTER_TIME = "Tue Mar 04 09:00:00 +0000 2025"
DID, FEED = "did:plc:ida", "app.bsky.feed"
URI = f"at://{DID}/{FEED}.post/k1"


def twitter(id, name, **more):
    return {
        "created_at": TWITTER_TIME,
        "id": id,
        "id_str": str(id),
        "user": {"screen_name": name},
    } | more


def x(id, by, text, **more):
    return {"id": id, "author_id": by, "created_at": ISO, "text": text, **more}


def mastodon(id, name, content="", reblog=None):
    return {
        "id": id,
        "created_at": ISO,
        "account": {"acct": name},
        "content": content,
        "reblog": reblog,
    }


def commit(collection, rkey, operation="create", **record):
    return {
        "operation": operation,
        "collection": f"{FEED}.{collection}",
        "rkey": rkey,
        "record": record,
    }


def jetstream_v1(part, moment=EPOCH * 10**6, did=DID):
    return {"did": did, "time_us": moment, "kind": "commit", "commit": part}


def jetstream_v2(part, seq=1, did=DID):
    kind = "network.bsky.jetstream.subscribeEvents#commit"
    time = (START + timedelta(microseconds=seq - 1)).isoformat()
    return {
        "$type": "message",
        "payload": {"$type": kind, "seq": seq, "did": did, "time": time, **part},
    }


_LONG = twitter(1, "ida", text=TEXT[:20] + "…", extended_tweet={"full_text": TEXT})
_HTML = f"<p>{TEXT.replace('Lake', '<b>Lake</b>')}</p>"
_ORIGINAL = x("1", "7", TEXT)
_SHARED = x("2", "8", "RT @ida: Glacier ro…", referenced_tweets=[{"type": "retweeted", "id": "1"}])
_USERS = [{"id": "7", "username": "ida"}, {"id": "8", "username": "joe"}]
_SKEETS = [
    commit("post", "k1", text=TEXT),
    commit("like", "k9", subject={"uri": URI}),
    commit("repost", "k2", subject={"uri": URI}),
    commit("post", "k1", "delete"),
]
_SKY = [(URI, DID, TEXT, None), (f"at://{DID}/{FEED}.repost/k2", DID, "", URI), URI]
_RETWEET = ("2", "joe", f"RT @ida: {TEXT}", "1")

# The records, and for each event the id, author, text and `repost_of`, or the id that it removes.
RECORDS = {
    "Twitter": (
        [
            _LONG,
            twitter(2, "joe", text="RT @ida: Glacier ro…", retweeted_status=_LONG),
            {"limit": {"track": 5}},
            {"delete": {"status": {"id": 1, "id_str": "1", "user_id": 7}}},
        ],
        [("1", "ida", TEXT, None), _RETWEET, "1"],
    ),
    "X": (
        [
            {"data": [_ORIGINAL, _SHARED], "includes": {"users": _USERS, "tweets": [_ORIGINAL]}},
            {"meta": {"result_count": 0}, "data": []},
            x("3", "7", "Glacier…", note_tweet={"text": TEXT}, author=_USERS[0]),
            {"data": {"delete": {"tweet": {"id": "1", "author_id": "7"}}}},
        ],
        [("1", "ida", TEXT, None), _RETWEET, ("3", "ida", TEXT, None), "1"],
    ),
    "Mastodon": (
        [
            mastodon("1", "ida", _HTML),
            mastodon("2", "joe", reblog=mastodon("1", "ida", _HTML)),
            {"stream": ["public"], "event": "delete", "payload": "1"},
        ],
        [("1", "ida", TEXT, None), ("2", "joe", TEXT, "1"), "1"],
    ),
    "ActivityPub": (
        [
            {
                "id": "a",
                "type": "Create",
                "actor": "ida",
                "published": ISO,
                "object": {"id": "1", "content": _HTML},
            },
            {"id": "2", "type": "Announce", "actor": "ida", "published": ISO, "object": "0"},
            {"id": "b", "type": "Delete", "actor": "ida", "object": "1"},
        ],
        [("1", "ida", TEXT, None), ("2", "ida", "", "0"), "1"],
    ),
    "Jetstream v1": (
        [{"did": DID, "time_us": 1, "kind": "identity"}, *map(jetstream_v1, _SKEETS)],
        _SKY,
    ),
    "Jetstream v2": ([*map(jetstream_v2, _SKEETS)], _SKY),
    "Bluesky": (
        [
            {
                "post": {
                    "uri": URI,
                    "cid": "c",
                    "author": {"did": DID},
                    "indexedAt": ISO,
                    "record": {"text": TEXT},
                }
            }
        ],
        _SKY[:1],
    ),
    "Reddit": (
        [
            {
                "id": "1",
                "author": "ida",
                "created_utc": EPOCH,
                "title": TEXT,
                "selftext": "[removed]",
            },
            {
                "id": "2",
                "author": "[deleted]",
                "created_utc": str(EPOCH),
                "body": TEXT,
                "parent_id": "t3_1",
            },
            {"id": "3", "author": "[deleted]", "created_utc": EPOCH, "body": "[deleted]"},
        ],
        [("1", "ida", TEXT, None), ("2", None, TEXT, None), "3"],
    ),
    "Telegram": (
        [
            {
                "id": 0,
                "type": "service",
                "date": "2025-03-04T11:00:00",
                "text": "",
                "action": "pin",
            },
            {
                "id": 1,
                "type": "message",
                "date": "2025-03-04T11:00:00",
                "from": "ida",
                "date_unixtime": str(EPOCH),
                "forwarded_from": "joe",
                "text": [{"type": "bold", "text": TEXT[:7]}, TEXT[7:]],
            },
        ],
        [("1", "ida", TEXT, "@joe")],
    ),
    "Discord": (
        [
            {
                "id": id,
                "type": kind,
                "timestamp": ISO,
                "content": text,
                "author": {"id": "7", "name": "ida"},
            }
            for id, kind, text in (
                ("0", "GuildMemberJoin", "Joined."),
                ("1", "Default", f"{TEXT} <:ok:12>"),
            )
        ],
        [("1", "ida", TEXT, None)],
    ),
    "Slack": (
        [
            {
                "type": "message",
                "subtype": "channel_join",
                "user": "U1",
                "ts": f"{EPOCH}.000001",
                "text": "in",
            },
            {"type": "message", "user": "U1", "ts": f"{EPOCH}.000000", "text": TEXT},
            {
                "type": "message",
                "subtype": "message_deleted",
                "ts": f"{EPOCH}.000009",
                "deleted_ts": "5.1",
            },
        ],
        [(f"{EPOCH}.000000", "U1", TEXT, None), "5.1"],
    ),
}
FEEDS = {
    "rss": f"""<?xml version="1.0" encoding="iso-8859-1"?>
<rss version="2.0" xmlns:dc="http://purl.org/dc/elements/1.1/"><channel><title>Valley</title>
<item><guid isPermaLink="false">1</guid><title>Café</title><dc:creator>ida</dc:creator>
<description><![CDATA[{_HTML}]]></description><link>{LINK}</link>
<pubDate>{format_datetime(START)}</pubDate></item></channel></rss>""".encode("latin-1"),
    "atom": f"""<feed xmlns="http://www.w3.org/2005/Atom"><title>Valley</title>
<entry><id>1</id><title>Café</title><author><name>ida</name></author><link href="{LINK}"/>
<updated>{ISO}</updated><summary>Short</summary><content>{TEXT}</content></entry></feed>""".encode(),
}
