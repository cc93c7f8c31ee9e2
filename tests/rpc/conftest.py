from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.stack import Stack


def write_certificate(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=gfors test")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
    pem = serialization.Encoding.PEM
    (folder / "cert.pem").write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem))
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "key.pem").write_bytes(secret)


@pytest.fixture(scope="session")
def guarded(tmp_path_factory):
    """A server with TLS, keys, small limits and no worker. Each team's key is its name and `-secret`."""
    write_certificate(folder := tmp_path_factory.mktemp("guarded"))
    teams = ("red", "blue", "rest", "grpc")
    env = {
        "GFORS_TLS_CERT": folder / "cert.pem",
        "GFORS_TLS_KEY": folder / "key.pem",
        "GFORS_API_KEYS": ",".join(f"{team}:{team}-secret" for team in teams) + ",red:reader-secret:read",
        "GFORS_MAX_BODY_BYTES": 10_000,
        "GFORS_MAX_QUEUED_JOBS": 2,
    }
    with Stack(folder, env, workers=0) as running:
        yield running


@pytest.fixture
def channel(stack):
    with grpc.insecure_channel(stack.grpc_address) as opened:
        yield opened


@pytest.fixture
def secure_channel(guarded):
    credentials = grpc.ssl_channel_credentials((guarded.folder / "cert.pem").read_bytes())
    with grpc.secure_channel(guarded.grpc_address, credentials) as opened:
        yield opened
