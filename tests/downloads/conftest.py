import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from quasigeoid.downloads import catalogue, transfer

CATALOGUE = """
tiles:
  coarse: {url: "BASE/90/C_{lat}_{lon}.tif", format: geotiff, tile_list: BASE/90/tileList.txt, listed_at_least: 2,
           licence: free, credit: Coarse}
  fine: {url: "BASE/30/F_{lat}_{lon}.tif", format: geotiff, tile_list: BASE/30/tileList.txt, gaps_from: coarse,
         licence: free, credit: Fine}
  radar: {url: "BASE/{lat}/{lat}{lon}.hgt.gz", format: hgt, licence: free, credit: Radar}
"""


class Handler(BaseHTTPRequestHandler):
    """Gives a path's replies in turn, and the last one from then on: a status, a body, or a body with headers."""

    def do_GET(self):
        self.server.asked.append(self.path)
        replies = self.server.replies.get(self.path, [404])
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        if isinstance(reply, int):
            return self.send_error(reply)
        body, headers = reply if isinstance(reply, tuple) else (reply, {"Content-Length": len(reply)})
        self.send_response(200)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """A cache of the test's own, and an empty catalogue in place of the one with real addresses."""
    for variable in ("MIRROR", "CATALOGUE", "OFFLINE"):
        monkeypatch.delenv(f"QUASIGEOID_{variable}", raising=False)
    monkeypatch.setenv("QUASIGEOID_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "PAUSES", (0, 0, 0, 0))
    built_in = tmp_path / "workflow" / "resources" / "catalogue.yaml"
    built_in.parent.mkdir(parents=True)
    built_in.write_text("files:")
    monkeypatch.setattr(catalogue, "WORKFLOW_ROOT", tmp_path / "workflow")


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.asked, server.url = {}, [], f"http://127.0.0.1:{server.server_port}"
        server.catalogue = tmp_path / "catalogue.yaml"
        server.catalogue.write_text(CATALOGUE.replace("BASE", server.url))
        monkeypatch.setenv("QUASIGEOID_CATALOGUE", str(server.catalogue))
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def in_mirror(put, tmp_path, monkeypatch):
    """Write a file into the test's mirror."""
    monkeypatch.setenv("QUASIGEOID_MIRROR", str(tmp_path / "mirror"))
    return lambda name, content: put(f"mirror/{name}", content)
