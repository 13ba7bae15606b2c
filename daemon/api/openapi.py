"""Puts the token into `/openapi.json`. FastAPI cannot see it, as a middleware checks it."""

from typing import Any

from fastapi import FastAPI

from nucleid.daemon.api.middleware import OPEN_PATHS

_SCHEME = {
    "type": "http",
    "scheme": "bearer",
    "description": "The token in NUCLEID_TOKEN or --token-file, if the server has one.",
}


class DescribedApp(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()  # The same one each time.
        if "security" not in document:
            document["components"]["securitySchemes"] = {"bearer": _SCHEME}
            for path in OPEN_PATHS & document["paths"].keys():
                for operation in document["paths"][path].values():
                    operation["security"] = []
            # An empty choice makes it optional, so a generated client fits either kind of server.
            optional: list[dict[str, Any]] = [] if self.state.context.has_token else [{}]
            document["security"] = [{"bearer": []}, *optional]
        return document
