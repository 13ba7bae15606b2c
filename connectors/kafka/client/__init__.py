"""Talks to brokers: connections, logins, requests, and the form of records on the wire."""
