"""Turns what any source sends into events.

    bytes ──► rows ──────────► Mapping ─────────► events
              whole records    what they mean     one function for each kind

`rows` unpacks containers and cuts out records. `infer` makes a `Mapping` of a sample of them, or
asks; `platforms` knows the well-known exports. `apply` reads each record by that mapping. `files`
does all this for a file or a pipe, and `records` for a topic or a live feed.
"""
