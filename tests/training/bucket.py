"""A stand-in for Cloud Storage on the loopback interface: the calls that its clients make here."""

import base64
import email
import hashlib
import itertools
import json
import re
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

BUCKET = "songs"
_ROUTE = re.compile(r"/storage/v1/b/([^/]+)(/o)?(?:/([^/]+))?(?:/(\w+)(?:/b/[^/]+)?/o/(.+))?$")


class Bucket(ThreadingHTTPServer):
    daemon_threads, request_queue_size = True, 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.objects, self.details, self.uploads, self.downloads = {}, {}, {}, []
        self.lock, self.counter = threading.Lock(), itertools.count(1)

    @property
    def environment(self):
        """Points every client here. The missing key file stops their search for a cloud."""
        host = f"127.0.0.1:{self.server_port}"
        return {
            "STORAGE_EMULATOR_HOST": f"http://{host}",
            "TENSORSTORE_GCS_HTTP_URL": f"http://{host}",
            "GCE_METADATA_HOST": host,
            "GCE_METADATA_IP": host,
            "GCE_METADATA_ROOT": host,
            "GOOGLE_APPLICATION_CREDENTIALS": "no-such-key.json",
            "GOOGLE_AUTH_TOKEN_FOR_TESTING": "token",
            "GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT": "false",
            "FSSPEC_GCS_TOKEN": "anon",
            "no_proxy": "127.0.0.1",
        }

    def put(self, name, content):
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        self.objects[name] = content
        self.details[name] = {
            "kind": "storage#object",
            "bucket": BUCKET,
            "name": name,
            "size": str(len(content)),
            "generation": str(next(self.counter)),
            "md5Hash": base64.b64encode(hashlib.md5(content).digest()).decode(),
            "timeCreated": now,
            "updated": now,
        }
        return self.details[name]


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def log_message(self, *_):
        pass

    def answer(self):
        url = urlsplit(self.path)
        self.query, self.reply_headers = dict(parse_qsl(url.query)), {}
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with self.server.lock:
            status, reply = self.route(_ROUTE.search(url.path))
        if status >= 400:
            reply = {"error": {"code": status, "message": f"{status} from the stand-in"}}
        content = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **self.reply_headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_DELETE = answer

    def route(self, found):
        if not found or found[1] != BUCKET:
            return 404, None
        _, objects, name, action, target = (unquote(part or "") for part in found.groups())
        if not objects:
            return 200, {"kind": "storage#bucket", "name": BUCKET}
        if not name:
            return self.listing() if self.command == "GET" else self.upload()
        store = self.server
        if name not in store.objects:
            return 404, None
        if refusal := self.refusal(name):
            return refusal, b""
        if action:
            details = store.put(target, store.objects[name])
            if action == "moveTo":
                del store.objects[name], store.details[name]
            return 200, {"done": True, "resource": details, **details}
        if self.command == "DELETE":
            del store.objects[name], store.details[name]
            return 204, b""
        return (
            self.download(name) if self.query.get("alt") == "media" else (200, store.details[name])
        )

    def refusal(self, name):
        generation = self.server.details.get(name, {}).get("generation", "0")
        if self.query.get("ifGenerationMatch", generation) != generation:
            return 412
        return 304 if self.query.get("ifGenerationNotMatch") == generation else None

    def listing(self):
        prefix, items, folders = self.query.get("prefix", ""), [], set()
        for name in sorted(name for name in self.server.objects if name.startswith(prefix)):
            folder, slash, _ = name.removeprefix(prefix).partition("/")
            if slash and self.query.get("delimiter"):
                folders.add(f"{prefix}{folder}/")
            elif self.query.get("startOffset", "") <= name < self.query.get("endOffset", "\uffff"):
                items.append(self.server.details[name])
        return 200, {"kind": "storage#objects", "items": items, "prefixes": sorted(folders)}

    def download(self, name):
        content = self.server.objects[name]
        self.server.downloads.append(name)
        self.reply_headers["x-goog-generation"] = self.server.details[name]["generation"]
        if not (wanted := re.match(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))):
            return 200, content
        first, end = int(wanted[1]), min(int(wanted[2] or len(content)) + 1, len(content))
        self.reply_headers["Content-Range"] = f"bytes {first}-{end - 1}/{len(content)}"
        return 206, content[first:end]

    def upload(self):
        name, content, store = self.query.get("name"), self.body, self.server
        if session := self.query.get("upload_id"):
            name = store.uploads.pop(session)  # The tests' files all fit in one piece.
        elif self.query["uploadType"] == "resumable":
            session = str(next(store.counter))
            store.uploads[session] = name or json.loads(content)["name"]
            address = f"http://{self.headers['Host']}{urlsplit(self.path).path}"
            self.reply_headers["Location"] = f"{address}?upload_id={session}"
            return 200, {}
        elif self.query["uploadType"] == "multipart":
            head = f"Content-Type: {self.headers['Content-Type']}\n\n".encode()
            details, media = email.message_from_bytes(head + content).get_payload()
            name, content = (
                json.loads(details.get_payload())["name"],
                media.get_payload(decode=True),
            )
        refusal = self.refusal(name)
        return (refusal, None) if refusal else (200, store.put(name, content))
