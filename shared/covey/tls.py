"""The certificate with which the API is served."""

import ssl
from pathlib import Path
from typing import NoReturn

from covey.errors import BadInput


def check_certificate(certificate: Path | None, key: Path | None) -> None:
    """Raise `BadInput` unless both are missing, or a server could use them."""
    if certificate is None and key is None:
        return
    if certificate is None or key is None:
        raise BadInput("TLS needs both a certificate and its key")
    for path in (certificate, key):
        try:
            path.open("rb").close()
        except OSError as error:
            raise BadInput(f"can't read {path} for TLS: {error.strerror}") from None

    def refuse_passphrase() -> NoReturn:
        raise BadInput(f"the key {key} has a passphrase, which a service can't be asked for")

    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, refuse_passphrase)
    except ssl.SSLError as error:
        if "MISMATCH" in str(error):
            raise BadInput(f"{key} is not the key of the certificate {certificate}") from None
        raise BadInput(
            f"{certificate} and {key} must be a certificate and its key, as PEM"
        ) from None
