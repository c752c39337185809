"""Checks the files of `--ssl-*` before uvicorn loads them, so that a bad one is named in one line."""

import ssl
from collections.abc import Mapping
from typing import Any

from xpdr.errors import InputError, about_file


def checked_tls(tls: Mapping[str, Any]) -> dict[str, Any]:
    """Uvicorn's `ssl_` settings. They are empty with no TLS."""
    if not any(tls.values()):
        return {}
    if not tls["ssl_certfile"]:
        raise InputError("the --ssl options need --ssl-certfile")
    _check_certificates(tls["ssl_certfile"])
    _check_key(tls["ssl_certfile"], tls["ssl_keyfile"], tls["ssl_keyfile_password"])
    if tls["ssl_ca_certs"]:
        _check_certificates(tls["ssl_ca_certs"])
    return {**tls, "ssl_cert_reqs": ssl.CERT_REQUIRED if tls["ssl_ca_certs"] else ssl.CERT_NONE}


def _check_certificates(file: str) -> None:
    with about_file(file):
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_verify_locations(file)
        except ssl.SSLError:
            raise InputError("it holds no certificate in PEM form") from None


def _check_key(certificate_file: str, key_file: str | None, password: str | None) -> None:
    is_encrypted = False

    def give_password() -> str:
        nonlocal is_encrypted
        is_encrypted = True
        return password or ""

    with about_file(key_file or certificate_file):
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate_file, key_file, give_password)
        except ssl.SSLError as error:
            if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                cause = f"it is not the key of the certificate in {certificate_file}"
            elif error.reason == "EE_KEY_TOO_SMALL":
                cause = "the key is too short to be safe"
            elif is_encrypted:
                cause = "the key is encrypted; give the right --ssl-keyfile-password"
            else:
                cause = "it holds no private key in PEM form; give one with --ssl-keyfile"
            raise InputError(cause) from None
