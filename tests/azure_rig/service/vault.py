"""A key vault and a managed HSM, which hold the same keys. Each key is a file in `keys/`."""

import base64
import json
import time
from pathlib import Path

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

from .behaviour import Behaviour
from .web import LOGIN_HOST, TENANT, Json, Refusal, Request, Response, not_modelled, reply

CREATED = 1_700_000_000
REFUSALS = {
    "role": ("ForbiddenByRbac", "Caller is not authorized to perform action on resource."),
    "firewall": (
        "ForbiddenByFirewall",
        "Client address is not authorized and caller is not a trusted service.",
    ),
}


class Vault:
    def __init__(self, folder: Path, behaviour: Behaviour) -> None:
        self._folder = folder / "keys"
        self._behaviour = behaviour
        self._keys: list[Json] = json.loads(behaviour.keys.read_text()) if behaviour.keys else []
        self._secrets = {_label(key): self._secret(key) for key in self._keys}
        self._signatures = 0

    def handle(self, request: Request) -> Response:
        match request.method, [part for part in request.path.split("/") if part]:
            case "GET", ["keys", name, *version] if len(version) < 2:
                self._admit()
                return reply(self._show(request, self._find(name, version)))
            case "POST", ["keys", name, *version, "sign"] if len(version) < 2:
                self._admit()
                return reply(self._sign(request, self._find(name, version)))
        raise not_modelled(request)

    def _admit(self) -> None:
        refusal = self._behaviour.vault_refuses
        if refusal and self._signatures >= self._behaviour.after_signatures:
            raise _forbidden(*REFUSALS[refusal])

    def _find(self, name: str, version: list[str]) -> Json:
        for key in reversed(self._keys):
            if key["name"] == name and version in ([], [key["version"]]):
                return key
        raise Refusal(404, f"A key with (name/id) {name} was not found.", "KeyNotFound")

    def _show(self, request: Request, key: Json) -> Json:
        numbers = self._secrets[_label(key)].public_key().public_numbers()
        public: Json = (
            {"n": _number(numbers.n), "e": _number(numbers.e)}
            if isinstance(numbers, rsa.RSAPublicNumbers)
            else {"crv": "P-256", "x": _number(numbers.x), "y": _number(numbers.y)}
        )
        described = {"kid": _id(request, key), "kty": key.get("type", "RSA")}
        attributes = {"enabled": True, "created": CREATED, "updated": int(time.time())}
        return {
            "key": described | {"key_ops": ["sign", "verify"]} | public,
            "attributes": attributes | key.get("attributes", {}),
        }

    def _sign(self, request: Request, key: Json) -> Json:
        attributes, secret = key.get("attributes", {}), self._secrets[_label(key)]
        if not attributes.get("enabled", True):
            raise _forbidden("KeyDisabled", "Operation sign is not allowed on a disabled key.")
        if attributes.get("exp", float("inf")) < time.time():
            raise _forbidden("KeyExpired", "Operation sign is not allowed on an expired key.")
        asked = request.json()
        digest = base64.urlsafe_b64decode(asked["value"] + "==")
        if asked["alg"] != "RS256" or not isinstance(secret, rsa.RSAPrivateKey):
            raise not_modelled(request)
        if len(digest) != 32:
            raise Refusal(400, "Invalid length of 'value'.", "BadParameter")
        self._signatures += 1
        signature = secret.sign(digest, padding.PKCS1v15(), utils.Prehashed(hashes.SHA256()))
        return {"kid": _id(request, key), "value": _text(signature)}

    def _secret(self, key: Json) -> rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey:
        if key.get("type", "RSA").startswith("EC"):
            return ec.generate_private_key(ec.SECP256R1())
        file = self._folder / f"{_label(key)}.pem"
        if not file.exists():
            self._folder.mkdir(exist_ok=True)
            pem = rsa.generate_private_key(65537, key.get("bits", 3072)).private_bytes(
                serialization.Encoding.PEM,
                serialization.PrivateFormat.PKCS8,
                serialization.NoEncryption(),
            )
            file.write_bytes(pem)
        secret = serialization.load_pem_private_key(file.read_bytes(), None)
        if not isinstance(secret, rsa.RSAPrivateKey):
            raise TypeError(f"{file} is not an RSA key")
        return secret


def challenge(request: Request) -> Response:
    """A client's first request has no token, and learns from this where to get one."""
    resource = request.host.partition(".")[2]
    where = f'authorization="https://{LOGIN_HOST}/{TENANT}", resource="https://{resource}"'
    return reply({}, 401, {"WWW-Authenticate": f"Bearer {where}"})


def _forbidden(inner_code: str, message: str) -> Refusal:
    return Refusal(403, message, "Forbidden", inner_code=inner_code)


def _label(key: Json) -> str:
    return f"{key['name']}-{key['version']}"


def _id(request: Request, key: Json) -> str:
    return f"https://{request.host}/keys/{key['name']}/{key['version']}"


def _number(number: int) -> str:
    return _text(number.to_bytes((number.bit_length() + 7) // 8))


def _text(value: bytes) -> str:
    return base64.urlsafe_b64encode(value).decode().rstrip("=")
