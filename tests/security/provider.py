"""A small OpenID provider on loopback. It checks the client as a real one does, and vouches for `claims`."""

import base64
import hashlib
import json
import secrets
import threading
import time
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote_plus, urlencode, urlsplit

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa

CLIENT, SECRET = "register", "the client's secret: +/="


@cache
def key(_name):
    return rsa.generate_private_key(65537, 2048)


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.claims, self.details, self.configuration, self.grants, self.issued = {}, {}, {}, {}, []
        self.signed_with = key("own"), "RS256"
        self.down = False

    def described(self):
        routes = {"authorization_endpoint": "authorize", "token_endpoint": "token", "jwks_uri": "keys"}
        addresses = {name: f"{self.url}/{path}" for name, path in (routes | {"userinfo_endpoint": "details"}).items()}
        return {"issuer": self.url, **addresses, **self.configuration}

    def authorize(self, query):
        assert (query["client_id"], query["response_type"], query["code_challenge_method"]) == (CLIENT, "code", "S256")
        code = secrets.token_hex(16)
        self.grants[code] = query
        self.issued.append(code)
        return f"{query['redirect_uri']}?{urlencode({'code': code, 'state': query['state']})}"

    def token(self, form, authorization):
        asked = self.grants.pop(form["code"], None)
        known = authorization == "Basic " + base64.b64encode(f"{CLIENT}:{quote_plus(SECRET)}".encode()).decode()
        if "token_endpoint_auth_methods_supported" in self.configuration:
            known = (form.get("client_id"), form.get("client_secret")) == (CLIENT, SECRET)
        challenge = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest()).decode()[:-1]
        if not (
            asked and known and (challenge, form["redirect_uri"]) == (asked["code_challenge"], asked["redirect_uri"])
        ):
            return 400, {"error": "invalid_grant"}
        now = int(time.time())
        claims = {"iss": self.url, "aud": CLIENT, "iat": now, "exp": now + 300, "nonce": asked["nonce"], **self.claims}
        token = jwt.encode({n: v for n, v in claims.items() if v is not None}, *self.signed_with, {"kid": "own"})
        self.issued.append(token)
        return 200, {"id_token": token, "access_token": "access", "token_type": "Bearer"}


class Handler(BaseHTTPRequestHandler):
    def answer(self, status, body, **headers):
        self.send_response(503 if self.server.down else status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def do_GET(self):
        address = urlsplit(self.path)
        if address.path == "/authorize":
            return self.answer(302, {}, Location=self.server.authorize(dict(parse_qsl(address.query))))
        public = jwt.algorithms.RSAAlgorithm.to_jwk(key("own").public_key(), as_dict=True)
        documents = {
            "/.well-known/openid-configuration": self.server.described(),
            "/keys": {"keys": [public | {"kid": "own"}]},
            "/details": self.server.details if self.headers["Authorization"] == "Bearer access" else {},
        }
        return self.answer(200, documents.get(address.path, {}))

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.answer(*self.server.token(form, self.headers["Authorization"]))

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(settings):
    with Provider() as provider:
        threading.Thread(target=provider.serve_forever, args=[0.01], daemon=True).start()
        settings.OIDC_ISSUER, settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = provider.url, CLIENT, SECRET
        try:
            yield provider
        finally:
            provider.shutdown()
