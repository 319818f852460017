"""The service over HTTP: the gRPC calls as JSON, their OpenAPI description, and a page for browsers."""

from heatweave_server.web.listener import listen, serving

__all__ = ["listen", "serving"]
